import pytest

from tests.compatibility.archive import RELEASES
from tests.compatibility.releases import Release


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    return Release(request.param, tmp_path_factory.mktemp("release"))
