"""The published engines give the points that each release gives on this machine, to the bit."""

from pathlib import Path

import pytest

from tests.compatibility.cases import PUBLISHED, algorithm_of
from tests.compatibility.programs import points


def assert_same(ours, theirs):
    assert {algorithm_of(name) for name in theirs} == set(PUBLISHED)
    changed = [name for name in theirs if ours[name] != theirs[name]]
    assert not changed, f"other points in {', '.join(changed)}"


def test_a_release_runs_none_of_todays_code(release):
    files = release.call(points.imported_files)
    assert files
    assert [file for file in files if not Path(file).is_relative_to(release.folder)] == []


def test_a_seed_gives_the_same_points(release):
    assert_same(points.from_seeds(), release.call(points.from_seeds))


@pytest.mark.slow
def test_a_checkpoint_goes_on_with_the_same_points(release):
    theirs = release.call(points.from_checkpoints, release.version)
    assert_same(points.from_checkpoints(release.version), theirs)


@pytest.mark.slow
def test_a_seed_gives_a_session_the_same_points(release):
    assert_same(points.from_new_sessions(None), release.call(points.from_new_sessions, None))


@pytest.mark.slow
def test_a_stored_session_goes_on_with_the_same_points(release, tmp_path):
    theirs = release.call(points.from_stored_sessions, release.version, str(tmp_path / "theirs.db"))
    assert_same(points.from_stored_sessions(release.version, tmp_path / "ours.db"), theirs)
