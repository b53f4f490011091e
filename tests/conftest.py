import gc
import os
from pathlib import Path

import pypsa
import pytest

pypsa.options.general.allow_network_requests = False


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
