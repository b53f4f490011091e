import gc
import os
from pathlib import Path

import pypsa
import pytest

pypsa.options.general.allow_network_requests = False

# Under xdist each group runs in one process, and the groups begin in this order. While the first
# compiles the kernels, the second needs none. Every other file is a group, for its fixtures' sake.
GROUPS = {
    "compiling": ("consensus/", "factorisation/", "problem/"),
    "reading": ("planning/inputs/", "network/building/test_same_model", "network/test_csv_folder"),
    "cluster": ("runtime/test_cluster", "runtime/test_shared_cluster"),
    "stored study": ("planning/report/", "planning/test_stored"),
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    def group_of(item):
        file = item.path.relative_to(Path(__file__).parent).as_posix()
        named = (group for group in enumerate(GROUPS) if file.startswith(GROUPS[group[1]]))
        return next(named, (len(GROUPS), file))

    items.sort(key=group_of)
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group_of(item)[1]))


def pytest_collection_finish():
    """PyPSA's builds make many short-lived objects, and each collection would visit all modules."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture(scope="session")
def data_folder():
    """The folder of public data that PYPSA_HYBRID_ADMM_DATA names; tests skip without it."""
    folder = os.environ.get("PYPSA_HYBRID_ADMM_DATA")
    if not folder:
        pytest.skip("PYPSA_HYBRID_ADMM_DATA is not set")
    return Path(folder)
