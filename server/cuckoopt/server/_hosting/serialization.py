"""Making a session, turning it into stored bytes, and bringing it back."""

import logging

from cuckoopt._inputs.errors import InvalidInput
from cuckoopt._inputs.numbers import Floats
from cuckoopt._serialization import codec
from cuckoopt.engines import _registry
from cuckoopt.engines._core.checkpoint import NewerCheckpoint
from cuckoopt.engines._core.setup import new_driver, restored_driver
from cuckoopt.server._errors import Unreadable, WrongState
from cuckoopt.server._sessions.ledger import Ledger
from cuckoopt.server._sessions.repeats import Known
from cuckoopt.server._sessions.round import Clock
from cuckoopt.server._sessions.session import Changes, Memory, Session
from cuckoopt.server._sessions.source import PointSource
from cuckoopt.server._sessions.space import Space
from cuckoopt.server._sessions.spec import Charter, Choices, OwnPoints, Spec, lease_terms
from cuckoopt.server._sessions.status import State, Status
from cuckoopt.server._store.sessions import EngineRow, HistoryRow, SessionRow, Update

_log = logging.getLogger(__name__)


def new_session(spec: Spec, own: OwnPoints | None, memory: Memory, clock: Clock) -> Session:
    """Start a session from a checked spec."""
    space = Space(spec.space)
    x0 = None
    if own is not None:
        own.points = space.checked(own.points, "starting_points")
        x0 = space.encode(own.points[~own.known])
    driver = new_driver(
        spec.algorithm or _registry.DEFAULT,
        space.bounds,
        max_evaluations=spec.max_evaluations,
        seed=spec.seed,
        kinds=space.kinds,
        x0=x0,
        parallelism=spec.parallelism,
        noisy=spec.noisy,
        params=spec.params,
    )
    repeatable = not (spec.noisy or driver.algorithm.dynamic)
    if spec.skip_repeats and not repeatable:
        raise InvalidInput(
            "skip_repeats: a noisy or dynamic session must measure points again; leave it unset"
        )
    skip_repeats = spec.skip_repeats
    if skip_repeats is None:
        skip_repeats = repeatable and space.size is not None
    setup = driver.setup
    choices = Choices(
        setup.algorithm,
        {name: value for name, value in setup.params.items() if value is not None},
        setup.seed,
        skip_repeats,
        *lease_terms(spec),
    )
    ledger = Ledger(Status(State.RUNNING, setup.budget, clock.now))
    known = Known(memory.known) if skip_repeats else None
    source = PointSource(driver, space, spec.sign, ledger, known)
    source.changed = True
    session = Session(Charter(spec, choices, clock.now), ledger, source, memory)
    session.begin(own, clock)
    return session


def take_update(session: Session) -> Update | None:
    """What the session has changed since the last call, ready for the store."""
    changes, source, status = session.changes, session.source, session.ledger.status
    if not changes.ledger:
        return None
    update = Update(codec.encode(session.ledger), status.state, status.leased, changes.receipts)
    update.wakes = session.worth_asking
    update.history = [
        HistoryRow(int(entry.numbers[-1]), codec.encode(entry)) for entry in changes.entries
    ]
    if changes.entries and session.spec.keep_latest:
        update.forget_through = session.ledger.numbered - session.spec.keep_latest
    if source.changed:
        update.engine = EngineRow(source.driver.checkpoint(), codec.encode(source.points))
    if source.known is not None:
        update.known, source.known.unsaved = source.known.unsaved, {}
    session.changes, source.changed = Changes(), False
    return update


def read_summary(row: SessionRow) -> tuple[Charter, Ledger]:
    try:
        return codec.decode(Charter, row.charter), codec.decode(Ledger, row.ledger)
    except codec.Damaged as error:
        raise damaged(row.id) from error


def revive(row: SessionRow, engine: EngineRow, memory: Memory) -> Session:
    charter, ledger = read_summary(row)
    try:
        driver, same_points = restored_driver(engine.checkpoint)
        points: Floats = codec.decode(Floats, engine.points)
    except codec.Damaged as error:
        raise damaged(row.id) from error
    except NewerCheckpoint as error:
        raise WrongState(f'session "{row.id}": {error}') from None
    known = Known(memory.known) if charter.choices.skip_repeats else None
    spec = charter.submitted
    source = PointSource(driver, Space(spec.space), spec.sign, ledger, known)
    source.points = points
    if not same_points:
        _log.warning("replay gave other points; redoing a generation", extra={"session": row.id})
        source.changed = True
        # Work on the points that are out is not lost: they finish, and join as added points.
        if ledger.round is not None:
            ledger.round.beside_engine = True
    return Session(charter, ledger, source, memory)


def damaged(session_id: str) -> Unreadable:
    return Unreadable(
        f'session "{session_id}": its stored data is damaged; restore it from a backup, or '
        "delete it"
    )
