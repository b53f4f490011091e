"""The tables of a plan, as plain data: what the wording and the report read."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pypsa

from ..model.assumptions import Assumptions
from .chance_plan import ChancePlan

# Heads the columns of capacities in a sweep, a comparison of sites, and the table of years.
CAPACITY_PREFIX = "capacity of "


@dataclass(frozen=True)
class StudyRecord:
    """What a study was made from, besides its assumptions."""

    files: tuple[tuple[str, Path, str], ...]
    """What each input file is for, its path, and its SHA-256."""
    settings: Mapping[str, object]
    """By dotted key, how the files were read and turned into output."""
    sources: Mapping[str, str]
    """By dotted key, where a price or limit comes from."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design:
    """What is built."""

    capacities: pd.Series
    """The design parameters, by component: what `replay` takes."""
    technologies: pd.DataFrame
    """The paper's Table II."""
    equipment: pd.DataFrame
    """What is bought: when, its size, price and use per year, and the life that follows."""
    margins: pd.DataFrame | None = None
    """Each design tried under the controller, from the optimum to this one."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Dispatch:
    """How it runs. With a period for each year, the steps are indexed by period and date."""

    dispatch: pd.DataFrame
    """MW into the grid by technology, with the "demand" and the paper's G_t as "shortage"."""
    storage_levels: pd.DataFrame
    """MWh at the end of each step."""
    reserve: pd.DataFrame | None = None
    """MW of operating reserve "needed" and "given" in each step."""
    outages: pd.DataFrame | None = None
    """The named outages, under the controller."""
    survival: pd.Series | None = None
    """Hours for which the critical load is served, by the step in which the grid fails."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Economics:
    """What it costs and earns."""

    summary: pd.DataFrame
    """Key figures in the column "plan" and, from `plan`, in "diesel only" or "present bill"."""
    bill: pd.DataFrame | None = None
    """The grid's bill by month, at today's prices."""
    years: pd.DataFrame | None = None
    """For each year of the project: load, working capacity, and running costs at today's prices."""
    cash_flow: pd.DataFrame | None = None
    """Costs by year of the project and, from `plan`, the baseline's and the saving."""
    returns: pd.Series | None = None
    """Payback, rate of return and net present value against the baseline."""
    owner_cash_flow: pd.DataFrame | None = None
    """After grants, loans and tax, in the money of each year."""
    owner_returns: pd.Series | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Presentation:
    """What a study adds for its reader."""

    sweeps: Mapping[str, pd.DataFrame] = dataclasses.field(default_factory=dict)
    sites: pd.DataFrame | None = None
    chance: ChancePlan | None = None
    study: StudyRecord | None = None
    title: str = "Microgrid plan"
    currency: str = "$"
    description: str = ""
    power_unit: str = "MW"
    """What the text, the report and the files use. The tables here are always in MW."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Findings(Design, Dispatch, Economics, Presentation):
    """A plan. Costs and energies are sums over the horizon, unless their name says otherwise."""

    network: pypsa.Network
    """The solved network."""
    assumptions: Assumptions | None = None
    condition: str | None = None
    """How the solver ended. None for a network that was solved elsewhere."""
    convergence: pd.DataFrame | None = None
    """The solver's rounds."""
    operation: "Findings | None" = None
    """The design under the controller."""
    baseline: "Findings | None" = None
    input_warnings: tuple[str, ...] = ()
    input_files: tuple[Path, ...] = ()
