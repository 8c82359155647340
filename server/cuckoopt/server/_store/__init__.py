"""Durable storage: one small interface, with SQLite or PostgreSQL behind it."""

import re
from pathlib import Path

import platformdirs

from cuckoopt._inputs.errors import MissingExtra, import_extra, quote
from cuckoopt.server._errors import CannotStart
from cuckoopt.server._store.database import Database
from cuckoopt.server._store.sqlite import SqliteDatabase

# A URL with a slip in it, or libpq's "host=... password=...", must not become a file's name.
_NO_PATH = re.compile(r"://|^\W*postgres(ql)?:|(^|\s)(host|dbname|password)=|^(:memory:)?$", re.I)


def default_location() -> str:
    return str(platformdirs.user_data_path("cuckoopt") / "cuckoopt.db")


def is_postgres(location: str) -> bool:
    return location.startswith(("postgresql://", "postgres://"))


def sqlite_path(location: str) -> Path:
    if _NO_PATH.search(location):
        # Not quoted: it may hold a password.
        raise CannotStart("store: expected a file's path, or a URL that starts with postgresql://")
    try:
        return Path(location).expanduser()
    except RuntimeError:
        raise CannotStart(f"store: {quote(location)} starts with no known home folder") from None


def open_database(location: str) -> Database:
    """Open a store by its path or URL, and bring its schema up to date."""
    if is_postgres(location):
        try:
            import_extra("psycopg", "postgres")
        except MissingExtra as error:
            raise CannotStart(f"store: {error}") from None
        from cuckoopt.server._store.postgres import PostgresDatabase

        return PostgresDatabase(location)
    return SqliteDatabase(sqlite_path(location))
