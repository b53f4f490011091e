"""What the tariff tells the controller to do. Of load and sun it uses only earlier days."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.battery import Battery
from .meter import Meter

# The sun that is expected is the best of so many days before, and a peak the worst of so many.
_DAYS_OF_SUN, _DAYS_OF_PEAKS = 3, 7
_BISECTIONS = 10
_YEAR_HOURS = 8760


class Signals(NamedTuple):
    """For each step."""

    storage_first: np.ndarray
    """Whether storage goes before the grid."""
    steps_left: np.ndarray
    """With demand charges, over how many dear steps it is then spread; else 0."""
    kept_for_peaks: np.ndarray
    """The MWh that are not spread."""
    grid_charges: np.ndarray
    sun_room: np.ndarray
    """MWh that are left or made empty for the surplus that is expected."""
    export_first: np.ndarray
    """Whether surplus is exported before it is stored."""
    storage_sells: np.ndarray
    demand_period: np.ndarray
    """The period of the day whose peak is billed, or -1."""
    likely_peak: np.ndarray
    """MW of import that the month will reach anyway, so that storage is saved for more."""
    likely_period_peak: np.ndarray


def tariff_signals(
    meter: Meter,
    import_limit: np.ndarray,
    export_limit: np.ndarray,
    net: np.ndarray,
    batteries: Sequence[Battery],
) -> Signals:
    """`net` is the load less the renewables' output, in MW."""
    never, zero = np.full(len(net), False), np.zeros(len(net))
    if not batteries or not import_limit.any():
        return Signals(
            ~never, zero, zero, never, zero, never, never, meter.demand_period, zero, zero
        )
    lowest, highest = meter.daily_range
    best, shaving = batteries[0], meter.has_demand_charges
    break_even = (lowest + best.om_cost) / best.efficiency**2 + best.om_cost
    spread_pays = highest > break_even
    dear = meter.buying > np.maximum(break_even, (lowest + highest) / 2)
    cheap = meter.buying <= lowest + (highest - lowest) / 4
    first = np.where(spread_pays, dear, not shaving) | (import_limit == 0)
    stored_value = (highest - best.om_cost) * best.efficiency**2 - best.om_cost
    sells = dear & (meter.selling >= meter.buying)

    # Surplus that sells for more than the grid's cheapest energy is not lost if storage is full.
    lost = np.where(meter.selling < lowest, -net, -net - export_limit)
    lost = lost.clip(0, sum(each.charge for each in batteries))
    sunny = _highest_before(meter, lost, max(1, round(24 / meter.hours)), _DAYS_OF_SUN) > 0
    room = best.efficiency * _expected_energy(meter, lost, first & ~sunny, _DAYS_OF_SUN)
    usable = sum(each.capacity - each.backup for each in batteries)

    peak, period_peak, ceiling = zero, zero.copy(), zero + np.inf
    if meter.bills_monthly_peak:
        peak = ceiling = _likely_peak(meter, net, batteries)
    for period in np.unique(meter.demand_period[meter.demand_period >= 0]):
        own = meter.demand_period == period
        period_peak[own] = _likely_peak(meter, net * own, batteries)[own]
    ceiling = np.where(meter.demand_period >= 0, np.minimum(ceiling, period_peak), ceiling)
    midnight = np.diff(meter.day, prepend=0) > 0
    for_peaks = (
        _expected_energy(meter, (net - ceiling).clip(min=0), midnight, _DAYS_OF_PEAKS)
        if shaving
        else zero
    )
    return Signals(
        storage_first=first,
        steps_left=np.where(dear & shaving, _steps_until(~dear), 0.0),
        kept_for_peaks=for_peaks / best.efficiency,
        grid_charges=np.where(spread_pays, cheap, shaving) & ~first,
        # A peak may come before the sun.
        sun_room=np.minimum(room, usable - for_peaks / best.efficiency),
        export_first=sells | (meter.selling >= stored_value),
        storage_sells=sells,
        demand_period=meter.demand_period,
        likely_peak=peak,
        likely_period_peak=period_peak,
    )


def _steps_until(happens: np.ndarray) -> np.ndarray:
    steps = np.arange(len(happens))
    return np.minimum.accumulate(np.where(happens, steps, len(steps))[::-1])[::-1] - steps


def _highest_before(meter: Meter, values: np.ndarray, per_day: int, days: int) -> np.ndarray:
    """The highest at the same time of the days before. A whole year follows one like itself."""
    is_year = len(meter.steps) * meter.hours >= _YEAR_HOURS
    before = values[-per_day * days :] if is_year else np.zeros(per_day * days)
    known = np.concatenate([before, values])
    return np.max([known[per_day * day :][: len(values)] for day in range(days)], axis=0)


def _expected_energy(meter: Meter, power: np.ndarray, ends: np.ndarray, days: int) -> np.ndarray:
    """MWh until the next of `ends`, and for at most a day."""
    day, steps = max(1, round(24 / meter.hours)), np.arange(len(power))
    so_far = np.concatenate([[0.0], np.cumsum(_highest_before(meter, power, day, days))])
    return meter.hours * (so_far[steps + np.minimum(_steps_until(ends), day)] - so_far[steps])


def _likely_peak(meter: Meter, net: np.ndarray, batteries: Sequence[Battery]) -> np.ndarray:
    """The lowest import to which full storage could have held each of the last days."""
    energy = sum((each.capacity - each.backup) * each.efficiency for each in batteries)
    high = np.maximum.reduceat(net, np.flatnonzero(np.diff(meter.day, prepend=-1))).clip(min=0)
    low = (high - sum(each.delivery for each in batteries)).clip(min=0)
    charge = sum(each.charge for each in batteries)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        over = net - middle[meter.day]
        needed = meter.hours * np.bincount(meter.day, over.clip(min=0))
        refilled = meter.hours * np.bincount(meter.day, (-over).clip(0, charge))
        holds = needed <= np.minimum(energy, refilled * batteries[0].efficiency ** 2)
        low, high = np.where(holds, low, middle), np.where(holds, middle, high)
    return _highest_before(meter, high, 1, _DAYS_OF_PEAKS)[meter.day]
