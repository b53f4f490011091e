"""Whether a design is ready for an outage at any time of any year, and the backup it needs."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ..features.outages.settings import LONGEST_HOURS, Outage
from ..model.case import Case
from .plant import Plant, Site
from .survival import Trials
from .years import hardest_years, operate, sites_of

_BISECTIONS = 8
Design = Mapping[str, float]


def undisturbed(case: Case, sites: Sequence[Site]) -> Sequence[Site]:
    """The years in which undated outages are tried. They do not come on top of the dated ones."""
    chosen = case.assumptions
    if chosen.dated_outages and chosen.undated_outages:
        return sites_of(case.changed(outages=chosen.undated_outages))
    return sites


def _trials(
    sites: Sequence[Site], design: Design, backup_level: float
) -> Iterator[tuple[Outage, Trials]]:
    chosen = sites[0].case.assumptions
    for site in hardest_years(sites, design) if chosen.undated_outages else ():
        plant = Plant.of(site, design, backup_level)
        levels = operate(plant).levels
        for outage in chosen.undated_outages:
            yield outage, Trials(plant, levels, chosen.critical_share_in(outage))


def is_ready(sites: Sequence[Site], design: Design, backup_level: float) -> bool:
    return not any(
        trials.starts_lost(outage) for outage, trials in _trials(sites, design, backup_level)
    )


def least_backup(sites: Sequence[Site], design: Design) -> float:
    """The lowest level, from that of the assumptions up, at which the design is ready; else 1."""
    low, high = sites[0].case.assumptions.backup_level, 1.0
    if is_ready(sites, design, low) or not any(
        Plant.of(site, design, low).batteries for site in sites
    ):
        return low
    for _ in range(_BISECTIONS if is_ready(sites, design, high) else 0):
        middle = (low + high) / 2
        low, high = (low, middle) if is_ready(sites, design, middle) else (middle, high)
    return high


def survival_of(sites: Sequence[Site], design: Design, backup_level: float) -> pd.Series:
    """Hours survived by start, in the worst of the years that no other year is harder than."""
    chosen, years = sites[0].case.assumptions, []
    shares = [chosen.critical_share_in(outage) for outage in chosen.undated_outages]
    for site in hardest_years(sites, design):
        plant = Plant.of(site, design, backup_level)
        trials = Trials(plant, operate(plant).levels, [*shares, chosen.critical_load_ratio][0])
        steps = trials.steps_survived(max(1, round(LONGEST_HOURS / site.hours)))
        years.append(pd.Series(site.hours * steps, index=site.load.index, name="hours survived"))
    return min(years, key=lambda hours: (hours.min(), hours.mean()))


def undated_outage_table(
    sites: Sequence[Site], design: Design, backup_level: float
) -> pd.DataFrame | None:
    """For each such outage: the share survived in its worst year, and its hardest start."""
    worst: dict[Outage, tuple[tuple[float, float], dict]] = {}
    for outage, trials in _trials(sites, design, backup_level):
        bearable = trials.bearable(outage)
        start, share = int(bearable.argmin()), float(np.mean(bearable >= 1))
        if outage not in worst or (share, bearable[start]) < worst[outage][0]:
            row = {"outage": outage.name, "start": trials.plant.site.load.index[start]}
            row |= trials.figures(outage, start)
            row |= {"survived_share": share, "required_share": outage.share_of_starts}
            worst[outage] = (share, bearable[start]), row
    return pd.DataFrame([row for _, row in worst.values()]).set_index("outage") if worst else None
