"""The grid's bill of a solved network."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from ....network.microgrid.demand_charge import month_shares, months_of
from ....network.microgrid.marks import CO2, DEMAND_CHARGE, marked, numbers
from ....network.microgrid.periods import grid_price_factors, period_count, times_of
from ....network.microgrid.tariff.bill import Bill, bill_for, usage_of
from ....network.microgrid.tariff.connection import Year, years_of_tariff
from ....network.microgrid.terms import series_of
from ...core.parts import result_of
from ...money.finance import Finance, escalated

# The last two are the parts of the demand charge.
_PARTS = (
    *("energy_charge", "demand_charge", "fixed_charge", "minimum_charge", "export_credit", "total"),
    *("flat_demand_charge", "tou_demand_charge"),
)


def bill_of(n: pypsa.Network) -> pd.DataFrame | None:
    """By month, or by period and month, at today's prices. None for a site without a grid."""
    imports, exports = (marked(n.c.generators.static, role).index for role in ("import", "export"))
    if imports.union(exports).empty or not isinstance(times_of(n), pd.DatetimeIndex):
        return None
    hours, power = n.snapshot_weightings["objective"], result_of(n, "Generator", "p")
    finance, months = Finance.of(n), months_of(n.snapshots)

    def monthly(flows: list[pd.Series]) -> pd.Series:
        return (sum(flows, 0 * hours) * hours).groupby(months).sum()

    bill = pd.DataFrame({"imported_mwh": monthly([power[name] for name in imports])})
    bill["exported_mwh"] = monthly([power[name] for name in exports])
    bill["peak_mw"] = power[imports].sum(axis="columns").groupby(months).max()
    bill["energy_charge"] = monthly([power[name] * todays_prices(n, name) for name in imports])
    bill["demand_charge"] = 0.0
    for name, charge in numbers(n.c.generators.static, DEMAND_CHARGE).items():
        today = charge / finance.levelised(finance.grid_escalation)
        bill["demand_charge"] += today * power[name].groupby(months).max() * month_shares(hours)
    bill["export_credit"] = monthly([-power[name] * todays_prices(n, name) for name in exports])
    bill["total"] = bill["energy_charge"] + bill["demand_charge"] - bill["export_credit"]
    if not (years := [each for _, each in _tariff_bills(n)]):
        return bill
    parts = {key: np.concatenate([getattr(each, key) for each in years]) for key in _PARTS}
    return bill[["imported_mwh", "exported_mwh", "peak_mw"]].assign(**parts)


def net_import(n: pypsa.Network) -> pd.Series:
    """MW through the meter in each step of a solved network; below 0 for export."""
    power = result_of(n, "Generator", "p")
    return power["import"] - power.get("export", 0.0)


def _tariff_bills(n: pypsa.Network) -> Iterator[tuple[Year, Bill]]:
    for year in years_of_tariff(n, n.snapshots):
        usage = usage_of(year.schedule, net_import(n).to_numpy()[year.steps])
        yield year, bill_for(year.schedule, usage, year.selling)


def todays_prices(n: pypsa.Network, name: str) -> pd.Series:
    """What the grid charges for a MWh through an import or export, before any escalation."""
    finance = Finance.of(n)
    tax = finance.co2_tax * numbers(n.c.generators.static, CO2).get(name, 0.0)
    prices = series_of(n, "Generator", name, "marginal_cost") - tax
    return prices / escalated(n, finance.grid_escalation)


def demand_costs(n: pypsa.Network) -> dict[str, np.ndarray]:
    """For each import, by period, what its peaks and tariff cost beyond the marginal costs."""
    costs = {}
    for name, charge in numbers(n.c.generators.static, DEMAND_CHARGE).items():
        peaks = result_of(n, "Generator", "p")[name].groupby(months_of(n.snapshots)).max()
        billed = charge * peaks * month_shares(n.snapshot_weightings["objective"])
        by_period = billed.groupby("period").sum().to_numpy() if n.has_periods else billed.sum()
        costs[name] = by_period * grid_price_factors(n)
    power, hours = result_of(n, "Generator", "p"), n.snapshot_weightings["objective"]
    for year, bill in _tariff_bills(n):
        flows = power.columns.intersection(["import", "export"])
        counted = sum(power[name] * todays_prices(n, name) * hours for name in flows)
        beyond = bill.total.sum() - np.asarray(counted)[year.steps].sum()
        costs.setdefault("import", np.zeros(period_count(n)))[year.period] = (
            beyond * year.price_factor
        )
    return costs
