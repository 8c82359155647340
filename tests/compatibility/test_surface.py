"""Today's public surface holds all that each release offered."""

import pytest

from tests.compatibility import record_surface
from tests.compatibility.archive import RELEASES, load


@pytest.mark.parametrize("version", RELEASES)
def test_nothing_public_is_gone(version):
    today = record_surface.record()
    recorded = load(version, "surface")
    gone = [line for part, lines in recorded.items() for line in lines if line not in today[part]]
    assert not gone, "\n".join([f"{version} offered this:", *gone])
