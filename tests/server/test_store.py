"""One suite, which each back end must pass."""

import contextlib
import dataclasses
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from cuckoopt.server import CannotStart
from cuckoopt.server._errors import NotFound
from cuckoopt.server._store import open_database, schema
from cuckoopt.server._store.sessions import (
    RECEIPT_VERSIONS,
    EngineRow,
    HistoryRow,
    SessionStore,
    StoredMemory,
    Update,
)
from tests.production.stores import contents, execute

EVERY_BYTE = bytes(range(256))
RUNNING = Update(b"state", "running", 0)


def update(**changes):
    return dataclasses.replace(RUNNING, **changes)


@pytest.fixture
def connect(store):
    """Opens the store as one more server would."""
    with contextlib.ExitStack() as stack:
        yield lambda: SessionStore(stack.enter_context(contextlib.closing(open_database(store))))


@pytest.fixture
def sessions(connect):
    sessions = connect()
    assert sessions.create("wing", "u", b"config", update(engine=EngineRow(b"state", b"points")))
    return sessions


def test_a_commit_comes_back_byte_for_byte_on_another_server(sessions, connect):
    everything = update(
        session_state=EVERY_BYTE,
        engine=EngineRow(EVERY_BYTE * 2, b""),
        history=[HistoryRow(3, b"\0"), HistoryRow(2**53, EVERY_BYTE)],
        receipts={"r tell": "100% 'sure'? ü"},
        known={b"\0\xff": EVERY_BYTE},
    )
    assert sessions.commit("wing", "u", 1, everything)
    other = connect()
    assert other.load("wing") == (("wing", "u", 2, b"config", EVERY_BYTE), everything.engine)
    assert list(other.history("u", 0)) == [b"\0", EVERY_BYTE]
    assert list(other.history("u", 3)) == [EVERY_BYTE]
    assert StoredMemory(other, "u").receipt("r tell") == "100% 'sure'? ü"
    assert StoredMemory(other, "u").known([b"\0\xff", b"\0"]) == everything.known
    assert StoredMemory(other, "other").receipt("r tell") is None


def test_a_taken_id_changes_nothing(sessions, store):
    before = contents(store)
    assert not sessions.create("wing", "v", b"other", RUNNING)
    assert contents(store) == before


def test_a_commit_on_a_stale_version_changes_nothing(sessions, store):
    before = contents(store)
    assert not sessions.commit("wing", "u", 0, update(history=[HistoryRow(1, b"stale")]))
    assert contents(store) == before


def test_work_that_fails_midway_changes_nothing_and_spoils_no_other(sessions):
    def write(number):
        def work(transaction):
            transaction.execute("INSERT INTO history VALUES ('u', ?, ?)", (number, b"%d" % number))
            if number % 2:
                raise NotFound

        with contextlib.suppress(NotFound):
            sessions.database.write(work)

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write, range(1, 41)))
    assert list(map(int, sessions.history("u", 0))) == list(range(2, 41, 2))


def test_of_servers_that_race_for_a_version_exactly_one_wins(sessions, connect):
    servers = [sessions, connect()] * 3
    with ThreadPoolExecutor(len(servers)) as pool:
        for version in range(1, 11):
            change = update(history=[HistoryRow(version, b"told")])
            races = [pool.submit(each.commit, "wing", "u", version, change) for each in servers]
            assert sum(race.result() for race in races) == 1
    assert sessions.version("u") == 11


def test_servers_may_start_together_on_an_empty_store(connect):
    with ThreadPoolExecutor(4) as pool:
        servers = list(pool.map(lambda _: connect(), range(4)))
    assert sum(each.create("wing", f"u{n}", b"", RUNNING) for n, each in enumerate(servers)) == 1


def test_ids_are_listed_in_the_order_of_their_bytes(connect):
    sessions, ids = connect(), [f"{a}{b}" for a in "aB0z" for b in ("", "-b", "_a", ".c", "A", "a")]
    for session_id in ids:
        sessions.create(session_id, session_id, b"", RUNNING)
    assert [row.id for row in sessions.list("")] == sorted(ids)
    assert [row.id for row in sessions.list("a")] == [each for each in sorted(ids) if each > "a"]


def test_a_long_or_heavy_history_is_read_whole(sessions):
    entries = [b"%d" % number for number in range(1_100)] + [EVERY_BYTE * 3_000] * 3
    rows = [HistoryRow(number, entry) for number, entry in enumerate(entries, 1)]
    sessions.commit("wing", "u", 1, update(history=rows))
    assert list(sessions.history("u", 0)) == entries
    sessions.commit("wing", "u", 2, update(forget_through=1_099))
    assert list(sessions.history("u", 0)) == entries[1_099:]


def test_many_points_are_looked_up_at_once(sessions):
    known = {b"%d" % number: b"score" for number in range(0, 1_200, 2)}
    sessions.commit("wing", "u", 1, update(known=known))
    assert StoredMemory(sessions, "u").known([b"%d" % number for number in range(1_200)]) == known


def test_only_old_receipts_are_pruned(sessions, store):
    late = 2 * RECEIPT_VERSIONS
    for version, key in [(1, "old"), (late - RECEIPT_VERSIONS, "recent"), (late, "new")]:
        execute(store, f"UPDATE ledgers SET version = {version}")
        assert sessions.commit("wing", "u", version, update(receipts={key: "answer"}))
    answers = map(StoredMemory(sessions, "u").receipt, ["old", "recent", "new"])
    assert list(answers) == [None, "answer", "answer"]


def test_sessions_and_their_leases_are_counted_by_state(sessions):
    sessions.create("b", "b", b"", update(leased=4))
    sessions.create("c", "c", b"", update(state="stopped"))
    assert sessions.count_by_state() == {"running": (2, 4), "stopped": (1, 0)}


def test_a_deleted_session_leaves_no_row_and_frees_its_id_at_once(sessions, store):
    rows = [HistoryRow(number, b"told") for number in range(1, 1_500)]
    sessions.commit("wing", "u", 1, update(history=rows, receipts={"r": ""}, known={b"k": b""}))
    assert sessions.delete("wing")
    assert not sessions.delete("wing")
    assert not sessions.commit("wing", "u", 2, RUNNING)
    assert sessions.create("wing", "v", b"", update(history=rows[:1]))
    while sessions.sweep():
        pass
    assert not [row for table in contents(store).values() for row in table if "u" in row]
    assert list(sessions.history("v", 0)) == [b"told"]


def test_the_clock_counts_seconds_since_1970(sessions):
    assert sessions.database.up_since <= sessions.database.now()
    assert sessions.database.now() == pytest.approx(time.time(), abs=30)


@pytest.mark.parametrize("version", range(1, len(schema.migrations())))
def test_each_earlier_schema_is_migrated_with_its_data(store, connect, monkeypatch, version):
    migrations = schema.migrations()
    with monkeypatch.context() as earlier:
        earlier.setattr(schema, "migrations", lambda: migrations[:version])
        connect().create("wing", "u", b"config", RUNNING)
    before = contents(store)
    assert connect().find("wing").config == b"config"
    after = contents(store)
    assert after["cuckoopt_schema"] == [(len(migrations),)]
    assert after.keys() >= before.keys() | {"campaigns", "campaign_plans", "campaign_runs"}


def test_a_migration_that_fails_leaves_the_store_as_it_was(sessions, store, monkeypatch):
    before, broken = contents(store), ["CREATE TABLE added (x BIGINT)", "DROP TABLE missing"]
    migrations = [*schema.migrations(), broken]
    monkeypatch.setattr(schema, "migrations", lambda: migrations)
    with pytest.raises(CannotStart, match="missing"):
        open_database(store)
    assert contents(store) == before


@pytest.mark.parametrize(
    ("statements", "reason"),
    [
        (["CREATE TABLE sessions (name TEXT)"], "another program's"),
        (
            [
                "CREATE TABLE cuckoopt_schema (version INT)",
                "INSERT INTO cuckoopt_schema VALUES (99)",
            ],
            "a later release",
        ),
        (
            [
                "CREATE TABLE cuckoopt_schema (version INT)",
                "INSERT INTO cuckoopt_schema VALUES (-1)",
            ],
            "damaged",
        ),
    ],
)
def test_a_newer_or_foreign_store_is_refused_untouched(store, tmp_path, statements, reason):
    def state():
        return contents(store), {file: file.read_bytes() for file in tmp_path.iterdir()}

    execute(store, *statements)
    before = state()
    with pytest.raises(CannotStart, match=reason):
        open_database(store)
    assert state() == before


def test_a_file_that_is_no_database_is_refused_untouched(tmp_path):
    path = tmp_path / "thesis.txt"
    path.write_text("Chapter one. " * 100)
    with pytest.raises(CannotStart, match="not a database"):
        open_database(str(path))
    assert path.read_text() == "Chapter one. " * 100


@pytest.mark.parametrize("location", ["", ":memory:", "sqlite:///a.db", "~no-such-user/a.db", "."])
def test_a_location_that_could_keep_nothing_is_refused(location):
    with pytest.raises(CannotStart, match=r"^store: "):
        open_database(location)


def test_postgres_commits_to_disk_and_text_stays_text_whatever_its_defaults(postgres):
    url = postgres.new_database()
    defaults = {
        "synchronous_commit": "off",
        "default_transaction_isolation": "serializable",
        "client_encoding": "SQL_ASCII",
    }
    database = f"ALTER DATABASE {url.rpartition('/')[2]}"
    execute(url, *(f"{database} SET {name} = '{value}'" for name, value in defaults.items()))
    query = "SELECT current_setting('synchronous_commit'), current_setting('transaction_isolation')"
    with contextlib.closing(open_database(url)) as opened:
        settings = opened.write(lambda transaction: transaction.execute(query).fetchall())
    assert settings == [("on", "read committed")]


def test_a_stall_of_postgres_counts_as_an_outage(postgres):
    with contextlib.closing(open_database(postgres.new_database())) as database:
        before = database.now()
        database.write(lambda transaction: transaction.execute("SELECT 1 FROM pg_sleep(2.1)"))
        assert database.up_since > before + 2
