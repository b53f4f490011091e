"""All that one plan is made from, checked and with every default filled in."""

import dataclasses
import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.horizon import check_series, step_hours, zone_of
from ..core.technologies import Diesel, Renewable, Technology
from ..core.validation import suggestion
from ..features.outages.model import critical_shares
from ..features.tariff.model import Prices
from ..features.years.calendar import Calendar
from ..features.years.owned import owned_and_new
from ..features.years.stages import in_stages
from .assumptions import Assumptions
from .defaults import check_assumptions, default_technologies, stated
from .plausibility import (
    horizon_warnings,
    price_warnings,
    refuse_idle_settings,
    refuse_wrong_sizes,
    turbine_warnings,
    unused_settings,
)


class NoPlanError(ValueError):
    """The inputs are well formed, but no plan came of them; `condition` says why."""

    def __init__(self, message: str, condition: str = "infeasible") -> None:
        super().__init__(message)
        self.condition = condition


@dataclass(frozen=True, eq=False)
class Case:
    load: pd.Series
    renewables: Mapping[str, pd.Series]
    assumptions: Assumptions
    """Its technologies are itemised: what is owned, and each stage, is an entry of its own."""
    warnings: tuple[str, ...] = ()
    outage_starts: tuple[Mapping[str, Any], ...] = ()
    """The hardest outages without a start that are known, for the optimiser's rows."""
    files: tuple[Path, ...] = ()
    """Those that the series were read from, which results must not replace."""

    @functools.cached_property
    def calendar(self) -> Calendar:
        chosen = self.assumptions
        staged = any(entry.build_year for entry in chosen.technologies.values())
        return Calendar.of(self.load.index, chosen, chosen, staged)

    @functools.cached_property
    def prices(self) -> Prices:
        return Prices.of(self.assumptions, self.load.index)

    @functools.cached_property
    def critical_share(self) -> pd.Series:
        return critical_shares(self.assumptions, self.load.index)

    @functools.cached_property
    def peak(self) -> float:
        """The highest load of any year."""
        return float(self.load.max() * self.calendar.growth.max())

    def changed(self, **changes: Any) -> "Case":
        """The case with other assumptions, and only the profiles that those need."""
        chosen = dataclasses.replace(self.assumptions, **changes)
        kept = {name: each for name, each in self.renewables.items() if name in chosen.technologies}
        return dataclasses.replace(self, renewables=kept, assumptions=chosen)


def case_of(
    load: pd.Series,
    renewables: Mapping[str, pd.Series],
    keywords: Mapping[str, Any],
    currency: str = "$",
    unit: str = "MW",
) -> Case:
    """The case of a user's series and keywords. Messages are in the user's currency and unit."""
    checked, profiles = check_series(load, renewables)
    given = stated(keywords)
    if "technologies" not in given:
        keywords = {**keywords, "technologies": catalogue_for(checked, renewables, given)}
    chosen = check_assumptions(keywords, zone_of(load))
    _check_catalogue(profiles, chosen)
    chosen = dataclasses.replace(
        chosen,
        technologies={
            name: entry
            for name, entry in chosen.technologies.items()
            if name in profiles or not isinstance(entry, Renewable)
        },
    )
    case = Case(checked, *_itemised(profiles, chosen))
    series = [load, *dict(renewables).values()]
    files = tuple(Path(path) for each in series for path in each.attrs.get("files", ()))
    warnings = [text for each in series for text in each.attrs.get("warnings", ())]
    warnings += price_warnings(chosen, currency, unit)
    warnings += chosen.tariff_warnings(step_hours(checked))
    warnings += horizon_warnings(load, case.calendar, chosen)
    if chosen.check_settings:
        refuse_idle_settings(given, chosen)
        warnings += unused_settings(given, chosen)
        warnings += turbine_warnings(chosen, case.peak)
    return dataclasses.replace(case, warnings=tuple(dict.fromkeys(warnings)), files=files)


def catalogue_for(
    load: pd.Series, renewables: Mapping[str, pd.Series], given: Mapping[str, Any]
) -> dict[str, Technology]:
    """The default catalogue for a site of this size, with the price of the wind's own turbine."""
    return default_technologies(given, load.mean(), turbine_of(renewables))


def turbine_of(renewables: Mapping[str, pd.Series]) -> str | None:
    """The class that `wind_output` took, if it made the profile."""
    return renewables["wind"].attrs.get("turbine") if "wind" in renewables else None


def planning_case(
    load: pd.Series,
    renewables: Mapping[str, pd.Series],
    keywords: Mapping[str, Any],
    currency: str = "$",
    unit: str = "MW",
) -> Case:
    """`case_of`, for a site whose sizes must be plausible."""
    case = case_of(load, renewables, keywords, currency, unit)
    if case.assumptions.check_settings:
        refuse_wrong_sizes(case.assumptions, case.peak, unit)
    return case


def _itemised(
    renewables: Mapping[str, pd.Series], chosen: Assumptions
) -> tuple[dict[str, pd.Series], Assumptions]:
    technologies, profiles = {}, {}
    for name, entry in chosen.technologies.items():
        if isinstance(entry, Diesel):
            entry = chosen.completed(entry)
        for piece, part in owned_and_new(name, entry, chosen.owned_life_ratio).items():
            for stage, item in in_stages(piece, part, chosen.investment_years).items():
                if stage != name and stage in chosen.technologies:
                    raise ValueError(f"{stage!r} is the name of a part of {name!r}. Rename it.")
                technologies[stage] = item
                if name in renewables:
                    profiles[stage] = renewables[name]
    return profiles, dataclasses.replace(chosen, technologies=technologies)


def _check_catalogue(renewables: Mapping[str, pd.Series], assumptions: Assumptions) -> None:
    technologies = assumptions.technologies
    known = [name for name, kind in technologies.items() if isinstance(kind, Renewable)]
    for name in renewables:
        if name not in known:
            raise ValueError(
                f"There is a profile for {name!r}, but the catalogue has no renewable of that "
                "name. Add one to technologies, with its costs. "
                + (suggestion(str(name), known) if known else "")
            )
    for name in known:
        if name not in renewables and (
            name not in ("solar", "wind")
            or technologies[name].min_capacity
            or technologies[name].existing_capacity
        ):
            raise ValueError(f"The renewable {name!r} has no profile. Give it one, or remove it.")
    for name, entry in technologies.items():
        if entry.build_year >= assumptions.project_years:
            raise ValueError(f"The build_year of {name!r} must be below project_years.")
        if entry.price_escalation or getattr(entry, "degradation", 0):
            assumptions.require_years()
    diesels = [kind for kind in technologies.values() if isinstance(kind, Diesel)]
    if (
        assumptions.fuel_escalation
        and diesels
        and not any(assumptions.completed(each).fuel_price for each in diesels)
    ):
        raise ValueError("fuel_escalation raises the fuel_price, and there is none. Give it.")
    if not renewables and not diesels and not assumptions.on_grid:
        raise ValueError("Nothing can generate. Give a renewable profile or a diesel technology.")
