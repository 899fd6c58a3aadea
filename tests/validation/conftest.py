import os
from pathlib import Path

import pytest

from ladderwork.library.build import LIBRARY, build_library, list_sources
from ladderwork.library.counts import Filters
from ladderwork.readers.ntc_tables import load_tables


@pytest.fixture(scope="session")
def workroot(tmp_path_factory):
    """Empty, unless LADDERWORK_VALIDATION_DIR names a folder in which long checks resume."""
    kept = os.environ.get("LADDERWORK_VALIDATION_DIR")
    return Path(kept) if kept else tmp_path_factory.mktemp("validation")


@pytest.fixture
def workdir(request, workroot):
    return workroot / request.node.name


@pytest.fixture
def cores():
    return int(os.environ.get("LADDERWORK_VALIDATION_CORES", 2))


@pytest.fixture(scope="session")
def library(data, workroot):
    """The path of the whole corpus's library."""
    folder = workroot / "corpus"
    if not (folder / LIBRARY).exists():
        tables = load_tables(data / "ntc", "")
        build_library(list_sources(data / "corpus"), folder, Filters(), tables)
    return str(folder / LIBRARY)
