import pytest

from tests.release.releases import RELEASES, unpack


@pytest.fixture(scope="session", params=RELEASES.values(), ids=list(RELEASES))
def released(request, tmp_path_factory):
    """The folder of a release's code."""
    return unpack(request.param, tmp_path_factory.mktemp("released"))
