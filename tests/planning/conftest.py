import dataclasses
from pathlib import Path

import pytest

from pypsa_hybrid_admm import planning
from tests.helpers.microgrids import QUIET, made_up_series, paper


@pytest.fixture(scope="session")
def week():
    return made_up_series(168)


@pytest.fixture(scope="session")
def planned(week):
    """A week with the paper's catalogue, in which pumped storage is capped so that a mix pays."""
    pumped = dataclasses.replace(planning.TABLE_I["pumped"], max_capacity=1)
    return paper.plan(*week, technologies={**planning.TABLE_I, "pumped": pumped}, solver=QUIET)


@pytest.fixture(scope="session")
def format_2_results():
    """A site in kW with a tariff, an outage, reserve and whole gensets, one of them owned."""
    return planning.run_study(Path(__file__).parent / "stored/study-2/study.toml", progress=False)
