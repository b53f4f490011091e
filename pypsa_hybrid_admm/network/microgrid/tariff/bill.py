"""What a tariff charges for given imports and exports, by the rules of SAM's Utilityrate5."""

from dataclasses import dataclass

import numpy as np

from .rates import Schedule, Step, demand_steps, energy_steps


@dataclass(frozen=True, eq=False)
class Usage:
    """What the meter shows, by month, or by month and period."""

    imported: np.ndarray
    """MWh in each sample."""
    exported: np.ndarray
    billing_demand: np.ndarray
    """The month's peak, or what its ratchet makes of it."""
    period_demand: np.ndarray
    balance: np.ndarray
    """MWh bought. With net metering it is less exports and credits, and below 0 a new credit."""


@dataclass(frozen=True, eq=False)
class Bill:
    """By month."""

    energy_charge: np.ndarray
    flat_demand_charge: np.ndarray
    tou_demand_charge: np.ndarray
    fixed_charge: np.ndarray
    minimum_charge: np.ndarray
    export_credit: np.ndarray

    @property
    def demand_charge(self) -> np.ndarray:
        return self.flat_demand_charge + self.tou_demand_charge

    @property
    def before_minimum(self) -> np.ndarray:
        return self.energy_charge + self.demand_charge + self.fixed_charge - self.export_credit

    @property
    def total(self) -> np.ndarray:
        return self.before_minimum + self.minimum_charge


def usage_of(schedule: Schedule, net_import: np.ndarray) -> Usage:
    """For MW in each step. A meter sees only the difference of import and export."""
    tariff, count, power = schedule.tariff, len(schedule.months), net_import[schedule.step]
    imported, exported = power.clip(min=0), (-power).clip(min=0)
    peaks = np.zeros((count, len(tariff.time_of_use_demand.periods)))
    np.maximum.at(peaks, (schedule.month, schedule.demand_period), imported)
    billed = _ratcheted(schedule, peaks.max(axis=1))
    if ratchets_periods(schedule):
        peaks = np.column_stack([_ratcheted(schedule, each) for each in peaks.T]) * (
            periods_in_use(schedule)
        )
    nets = tariff.metering == "net_metering"
    balance = np.zeros((count, len(tariff.energy.periods)))
    np.add.at(balance, (schedule.month, schedule.energy_period), power if nets else imported)
    balance *= schedule.hours
    for month, before in schedule.credit_order if nets else ():
        if before is None:
            continue
        for period in np.flatnonzero(balance[before] < 0).tolist():
            if (target := schedule.credit_period(before, period, month)) is not None:
                balance[month, target] += balance[before, period]
    return Usage(schedule.hours * imported, schedule.hours * exported, billed, peaks, balance)


def ratchets_periods(schedule: Schedule) -> bool:
    """A ratchet is on the flat demand charge, or else on that of each period."""
    return bool(schedule.tariff.ratchet.share) and schedule.tariff.flat_demand.is_free


def periods_in_use(schedule: Schedule) -> np.ndarray:
    used = np.zeros((len(schedule.months), len(schedule.tariff.time_of_use_demand.periods)), bool)
    used[schedule.month, schedule.demand_period] = True
    return used


def _ratcheted(schedule: Schedule, peaks: np.ndarray) -> np.ndarray:
    earlier = [peaks[months].max(initial=0) for months in schedule.looked_back_on]
    return np.maximum(peaks, schedule.tariff.ratchet.share * np.array(earlier))


def bill_for(schedule: Schedule, usage: Usage, selling: np.ndarray | None = None) -> Bill:
    """`selling` is a price for each step's export, in place of the tariff's."""
    tariff = schedule.tariff
    energy, flat, by_period, fixed, credit = np.zeros((5, len(schedule.months)))
    for at, month in enumerate(schedule.months):
        energy[at], credit[at] = _energy(schedule, usage, at)
        flat[at] = _beyond(
            demand_steps(schedule.flat_tiers(month), month), usage.billing_demand[at]
        )
        for tiers, peak in zip(
            tariff.time_of_use_demand.periods, usage.period_demand[at], strict=True
        ):
            by_period[at] += _beyond(demand_steps(tiers, month), peak) if peak else 0.0
        fixed[at] = schedule.amount(tariff.fixed, month)
    if selling is not None:
        credit[:] = np.bincount(schedule.month, usage.exported * selling[schedule.step])
    owed = (energy + flat + by_period + fixed - credit).clip(min=0)
    least = np.array([schedule.amount(tariff.minimum, month) for month in schedule.months])
    minimum = (least - owed).clip(min=0)
    for months, amount in yearly_minimums(schedule):
        minimum[months[-1]] += max(0.0, amount - owed[months].sum())
    return Bill(energy, flat, by_period, fixed, minimum, credit)


def yearly_minimums(schedule: Schedule) -> list[tuple[list[int], float]]:
    """The months of each year of the horizon, and the least that they must bring together."""
    if not schedule.tariff.minimum.yearly:
        return []
    shares = np.array([month.share for month in schedule.months])
    year = (np.cumsum(shares) - shares / 2) // 12
    years = (np.flatnonzero(year == each).tolist() for each in np.unique(year))
    return [(each, schedule.tariff.minimum.yearly * shares[each].sum() / 12) for each in years]


def _beyond(steps: list[Step], amount: float, peak: float = 0.0) -> float:
    return sum(step.price * max(amount - step.at(peak), 0.0) for step in steps)


def _energy(schedule: Schedule, usage: Usage, at: int) -> tuple[float, float]:
    """One month's charge and credit.

    Tiers go by the month's energy in all periods. With net metering each period has its share of
    every tier, and with net billing a step is in the tier that the month has reached by then.
    """
    month, peak, nets = (
        schedule.months[at],
        usage.billing_demand[at],
        schedule.tariff.metering == "net_metering",
    )
    bought, (buying, selling) = usage.balance[at].clip(min=0), schedule.first_prices
    periods, exported = schedule.energy_period[month.samples], usage.exported[month.samples]
    charge, credit = bought @ buying[at], 0.0 if nets else exported @ selling[at, periods]
    for period, tiers in enumerate(schedule.tariff.energy.periods):
        steps = energy_steps(tiers, month, peak) if len(tiers) > 1 else []
        if nets:
            share = bought[period] and bought[period] / bought.sum()
            charge += share * _beyond(steps, bought.sum(), peak)
            continue
        for step in steps:
            own, start = periods == period, step.at(peak)
            charge += step.price * part_beyond(usage.imported[month.samples], start)[own].sum()
            credit += step.sell_price * part_beyond(exported, start)[own].sum()
    return charge, credit


def part_beyond(energy: np.ndarray, limit: float) -> np.ndarray:
    """The part of each sample's energy that comes after the sum has reached the limit."""
    return np.clip(np.cumsum(energy) - limit, 0, energy)
