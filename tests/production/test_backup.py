"""A backup is whole or absent, private, and overwrites nothing."""

import contextlib
import os
import signal
import subprocess
import sys

import pytest

from cuckoopt.server._errors import ServiceError
from cuckoopt.server._store import open_database
from cuckoopt.server._store.sqlite import back_up
from tests.production.stores import connect, contents, execute
from tests.servers import COMMAND, run_command

ROWS = 30_000
# How release 0.1.0 made a backup.
IN_PLACE = """
import sqlite3, sys
sqlite3.connect(sys.argv[1]).execute("VACUUM INTO ?", sys.argv[2:])
"""


@pytest.fixture(scope="module")
def large_store(tmp_path_factory):
    """120 MB, so that a copy can be caught midway."""
    path = tmp_path_factory.mktemp("large") / "store.db"
    open_database(str(path)).close()
    numbers = f"WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < {ROWS})"
    rows = "SELECT 'u', i, zeroblob(4000) FROM n"
    execute(path, f"{numbers} INSERT INTO history (uid, last_number, entry) {rows}")
    path.chmod(0o600)
    yield path
    path.unlink()


@pytest.fixture
def small_store(tmp_path):
    open_database(str(tmp_path / "store.db")).close()
    return tmp_path / "store.db"


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


@contextlib.contextmanager
def stopped_midway(command, folder):
    """The command, held once it has written 2 MB. It goes on and ends with the block."""
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, umask=0o022) as process:
        try:
            while sum(file.stat().st_size for file in files_in(folder)) < 2e6:
                assert process.poll() is None, process.stderr.read()
            process.send_signal(signal.SIGSTOP)
            os.waitpid(process.pid, os.WUNTRACED)
            yield process
        finally:
            process.send_signal(signal.SIGCONT)
            process.said = process.stderr.read()


def backing_up(store, folder):
    return stopped_midway([*COMMAND, "backup", folder / "copy.db", "--store", store], folder)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGKILL"])
def test_a_backup_that_a_signal_ends_is_absent(large_store, tmp_path, name):
    # The tests themselves may run under nohup.
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    with backing_up(large_store, tmp_path) as process:
        signal.signal(signal.SIGHUP, before)
        process.send_signal(signal.Signals[name])
    left = [path.suffix for path in tmp_path.iterdir()]
    assert (process.returncode, left) == ((-9, [".partial"]) if name == "SIGKILL" else (130, []))


def test_a_backup_is_private_from_its_first_byte(large_store, tmp_path):
    with backing_up(large_store, tmp_path) as process:
        assert {file.stat().st_mode & 0o777 for file in files_in(tmp_path)} == {0o600}
    assert process.returncode == 0
    (copy,) = tmp_path.iterdir()
    assert (copy.name, copy.stat().st_mode & 0o777) == ("copy.db", 0o600)
    with connect(copy) as connection:
        assert connection.execute("SELECT count(*) FROM history").fetchone() == (ROWS,)
    copy.unlink()


def test_a_backup_overwrites_no_file_that_appears_meanwhile(large_store, tmp_path):
    with backing_up(large_store, tmp_path) as process:
        (tmp_path / "copy.db").write_text("another's")
    assert process.returncode == 1
    assert "choose a new name" in process.said
    assert [file.read_text() for file in tmp_path.iterdir()] == ["another's"]


@pytest.mark.parametrize("suffix", ["-journal", "-wal"])
def test_a_backup_is_not_put_beside_an_earlier_files_journal(small_store, tmp_path, suffix):
    (tmp_path / f"copy.db{suffix}").write_text("left over")
    with pytest.raises(ServiceError, match=f"copy.db{suffix} exists"):
        back_up(small_store, tmp_path / "copy.db")


def test_a_backup_is_synced_before_it_is_named_and_its_name_after(small_store, monkeypatch):
    copy, synced = small_store.with_name("copy.db"), []
    monkeypatch.setattr(os, "fsync", lambda fd: synced.append((os.fstat(fd).st_ino, copy.exists())))
    back_up(small_store, copy)
    assert synced == [(copy.stat().st_ino, False), (copy.parent.stat().st_ino, True)]


def test_a_partial_backup_of_the_first_release_is_refused_untouched(large_store, tmp_path):
    copy = tmp_path / "copy.db"
    with stopped_midway([sys.executable, "-c", IN_PLACE, large_store, copy], tmp_path) as process:
        process.kill()
    before = {file: file.stat().st_size for file in files_in(tmp_path)}
    for command in (["sessions", "list"], ["backup", tmp_path / "again.db"]):
        done = run_command(*command, "--store", copy)
        assert done.returncode == 1
        assert "a backup that was cut short" in done.stderr
    assert {file: file.stat().st_size for file in files_in(tmp_path)} == before


def test_a_store_that_crashed_in_a_commit_is_not_taken_for_a_partial_backup(small_store):
    before = contents(small_store)
    crash = (
        "import os, sqlite3, sys; c = sqlite3.connect(sys.argv[1]); "
        "c.execute('PRAGMA journal_mode = DELETE'); "
        "c.execute('INSERT INTO deleted_sessions VALUES (zeroblob(5000000))'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", crash, small_store], check=True)
    assert small_store.stat().st_size > 2e6
    open_database(str(small_store)).close()
    assert contents(small_store) == before
