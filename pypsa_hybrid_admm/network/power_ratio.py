"""Ties the power rating of a Link to the size of a Store, or to another Link.

PyPSA has no attribute for this, so it is kept in three columns of `n.links`:
`power_ratio`, and one of `power_ratio_store` and `power_ratio_link`. The row is

    p_nom of the link = power_ratio * (e_nom of that store, or p_nom of that link).
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .microgrid.rows import add_microgrid_rows

if TYPE_CHECKING:
    import pypsa

# Column that names the partner -> the partner's component and its capacity attribute.
_PARTNERS = {"power_ratio_store": ("Store", "e_nom"), "power_ratio_link": ("Link", "p_nom")}


def add_power_ratio_constraints(n: pypsa.Network, snapshots: Any = None) -> None:
    """Add to `n.model` what PyPSA has no attribute for; use it as `extra_functionality`.

    That is the power ratios and, for a planned microgrid, its reserve, demand charge and wear.
    It does nothing for a network without them, nor for rows that the model already has.
    `snapshots` is there for PyPSA's calling convention: the model knows its own.
    """
    _add_ties(n)
    add_microgrid_rows(n)


def _add_ties(n: pypsa.Network) -> None:
    if "power_ratio" not in n.c.links.static:
        return
    # Every tie is checked before the first row is added.
    ties = {column: _read_ties(n, column) for column in _PARTNERS}
    for column, table in ties.items():
        name = f"Link-{column}"
        if table.empty or name in n.model.constraints:
            continue
        power, fixed_power = _capacity(n, "Link", "p_nom", table.index.to_series())
        size, fixed_size = _capacity(n, *_PARTNERS[column], table["partner"])
        ratio = table["ratio"].to_xarray()
        terms = [] if power is None else [power]
        terms += [] if size is None else [-ratio * size]
        n.model.add_constraints(
            sum(terms[1:], terms[0]), "=", ratio * fixed_size - fixed_power, name=name
        )


def _static(n: pypsa.Network, component: str, columns: list[str]) -> pd.DataFrame:
    """Those columns by component name. Capacities, and so ties, hold for all scenarios."""
    table = n.components[component].static.reindex(columns=columns)
    return table.xs(n.scenarios[0], level="scenario") if n.has_scenarios else table


def _sizes(n: pypsa.Network, component: str, attribute: str) -> pd.DataFrame:
    """Whether each capacity is a variable, and its value where it is not."""
    table = _static(n, component, [attribute, f"{attribute}_extendable", "active"])
    free = table["active"] & table[f"{attribute}_extendable"]
    return pd.DataFrame({"free": free, "fixed": table[attribute].where(table["active"] & ~free, 0)})


def _read_ties(n: pypsa.Network, column: str) -> pd.DataFrame:
    """The ratio and partner of each active link whose tie has a variable in it."""
    component, attribute = _PARTNERS[column]
    links = _static(n, "Link", ["power_ratio", "active", *_PARTNERS])
    links = links[links["active"]]
    partners = links[list(_PARTNERS)].map(_partner_name)
    ratios = pd.to_numeric(links["power_ratio"], errors="coerce")
    named = (partners != "").sum(axis="columns")
    for link in links.index[(named > 1) | (ratios.notna() & (named == 0))]:
        raise ValueError(
            f"Link {link!r} has a power_ratio, so exactly one of power_ratio_store and "
            "power_ratio_link must name its partner."
        )
    ties = pd.DataFrame({"ratio": ratios, "partner": partners[column]})[partners[column] != ""]
    powers, sizes = _sizes(n, "Link", "p_nom"), _sizes(n, component, attribute)
    with_variable = []
    for link, ratio, partner in ties.itertuples():
        if partner not in sizes.index:
            raise ValueError(
                f"Link {link!r} is sized by {component} {partner!r}, which the network does not "
                f"have. Correct n.links.{column}, or remove the link."
            )
        if not 0 < ratio < np.inf:
            raise ValueError(
                f"Link {link!r} is sized by {component} {partner!r}, so its power_ratio must be "
                f"a positive number, not {links.at[link, 'power_ratio']}."
            )
        power, wanted = powers.at[link, "fixed"], ratio * sizes.at[partner, "fixed"]
        if powers.at[link, "free"] or sizes.at[partner, "free"]:
            with_variable.append(link)
        elif not np.isclose(power, wanted, rtol=1e-5, atol=1e-5):
            raise ValueError(
                f"Link {link!r} is fixed at {power:g} MW, but its power_ratio to {component} "
                f"{partner!r} gives {wanted:g} MW. Correct p_nom, or make the link extendable."
            )
    return ties.loc[with_variable].rename_axis("name")


def _partner_name(cell: Any) -> str:
    """A name as text: a CSV folder brings the name "7" back as the number 7.0."""
    if pd.isna(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _capacity(
    n: pypsa.Network, component: str, attribute: str, names: pd.Series
) -> tuple[Any, Any]:
    """The capacity of `names`, indexed by link, as a variable part (or None) and a constant."""
    sizes = _sizes(n, component, attribute).loc[names].set_axis(names.index)
    fixed = sizes["fixed"].astype(float).to_xarray()
    if not sizes["free"].any():
        return None, fixed
    # A fixed capacity has no variable: it borrows another's, with a coefficient of zero.
    stand_in = names.where(sizes["free"], names[sizes["free"]].iloc[0])
    variable = n.model[f"{component}-{attribute}"].sel(name=list(stand_in))
    variable = variable.assign_coords(name=names.index)
    return variable * sizes["free"].astype(float).to_xarray(), fixed
