"""Purchases in stages: each later stage of a technology is a technology of its own."""

import dataclasses
import math
import re
from collections.abc import Sequence
from typing import Any

import pypsa

from ....network.microgrid.marks import FAMILY, FAMILY_LIMIT, OWNER, ROLE
from ...core.technologies import Storage, Technology, is_owned
from .owned import SUFFIX

_STAGE = re.compile(r" \(year \d+\)$")


def family_of(name: str) -> str:
    """The entry of the catalogue that a piece of equipment comes from."""
    return _STAGE.sub("", name).removesuffix(SUFFIX)


def in_stages(name: str, technology: Technology, years: Sequence[int]) -> dict[str, Technology]:
    """The technology as it is bought first, and what each later stage may add to it."""
    stages = {name: technology}
    is_fixed = technology.min_capacity == technology.max_capacity
    if is_fixed or is_owned(technology) or technology.build_year:
        return stages
    later: dict[str, Any] = {"min_capacity": 0.0}
    if isinstance(technology, Storage):
        later["initial_energy"] = None
    for year in years[1:]:
        stages[f"{name} (year {year})"] = dataclasses.replace(technology, build_year=year, **later)
    return stages


def limit_stages_together(n: pypsa.Network) -> None:
    """Mark the stages of a technology with the limit that their sum has."""
    for component, limit in (("Generator", "p_nom"), ("Store", "e_nom"), ("Link", "p_nom")):
        table = n.components[component].static
        if table.empty:
            continue
        limited = table[table[f"{limit}_extendable"] & (table[f"{limit}_max"] < math.inf)]
        first_stage = limited[OWNER].str.replace(_STAGE, "", regex=True)
        family = first_stage + " " + limited[ROLE]
        shared = family.duplicated(keep=False)
        if shared.any():
            table[FAMILY] = family[shared].reindex(table.index, fill_value="")
            table[FAMILY_LIMIT] = limited.loc[shared, f"{limit}_max"]
