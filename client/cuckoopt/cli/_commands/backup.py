"""`cuckoopt backup`"""

import signal
from pathlib import Path

import click

from cuckoopt._inputs.errors import InvalidInput


@click.command("backup")
@click.argument("destination", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--store", metavar="PATH", help="The SQLite file. [default: in your data directory]")
def command(destination: Path, store: str | None) -> None:
    """Copy a SQLite store, also while a server uses it.

    The copy is a store itself: to restore it, serve it.

    \b
    Example:
      cuckoopt backup monday.db
    """
    from cuckoopt.server._store import default_location, is_postgres, sqlite_path
    from cuckoopt.server._store.sqlite import back_up

    if store and is_postgres(store):
        raise InvalidInput("--store: back up PostgreSQL with pg_dump")
    # As Ctrl-C does, these unwind the backup, which removes its partial copy.
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:  # not under nohup
            signal.signal(number, signal.default_int_handler)
    back_up(sqlite_path(default_location() if store is None else store), destination)
    click.echo(destination)
