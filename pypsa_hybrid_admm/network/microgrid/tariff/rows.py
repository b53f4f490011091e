"""The bill as the optimiser sees it, beyond the first tier's prices on import and export.

Peaks, ratchets, rising tiers and minimum charges are convex, and their rows are exact. Three things
are not: tiers that fall, credits that are worth more in a later month, and export that earns more
than import costs. Each of these takes the branch of the bill in which the expected import lies.
That is exact on the branch and too dear off it, so a new solve from the last one's import cannot do
worse (the convex-concave procedure).
"""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pypsa

from ..periods import discounting, period_weights
from ..sums import Rows, Sums, over_steps
from ..terms import snapshots_of
from .bill import (
    bill_for,
    part_beyond,
    periods_in_use,
    ratchets_periods,
    usage_of,
    yearly_minimums,
)
from .connection import Year, exchange, expected_import, resale_gain, tariff_of, years_of_tariff
from .rates import Step, demand_steps, energy_steps

# Within this share of a month's import, its balance counts as none, and may turn into a credit.
_BALANCED = 1e-4


def add_bill(n: pypsa.Network) -> None:
    if has_bill_rows(n):
        flows = [
            over_steps(n, "Generator-p", role) if exchange(n, role) else None
            for role in ("import", "export")
        ]
        _bill_rows(n, snapshots_of(n), expected_import(n), *flows).add()


def has_bill_rows(n: pypsa.Network) -> bool:
    return tariff_of(n) is not None or bool(resale_gain(n).any())


def on_one_branch(n: pypsa.Network, first: pd.Series, second: pd.Series) -> bool:
    """Whether two expected imports give the same rows, so that one more solve finds nothing."""
    flows = [Sums.of(each) for each in np.arange(2 * len(first)).reshape(2, -1)]
    one, other = (_bill_rows(n, n.snapshots, each, *flows) for each in (first, second))
    return one.is_like(other)


def _bill_rows(
    n: pypsa.Network,
    snapshots: pd.Index,
    expecting: pd.Series,
    imported: Sums | None,
    exported: Sums | None,
) -> Rows:
    rows, chosen = Rows(n, "planning_bill"), n.snapshots.get_indexer(snapshots)
    gain, expected = resale_gain(n)[chosen], expecting.to_numpy()[chosen]
    imported, exported = (each or Sums.number(0 * expected) for each in (imported, exported))
    # The direction that is not expected gets the other's price, so that resale gains nothing.
    weights = (n.snapshot_weightings["objective"] * discounting(n)).to_numpy()[chosen]
    rows.cost((imported * (expected < 0) + exported * (expected >= 0)) * (gain * weights))
    for year in years_of_tariff(n, snapshots):
        bill = _Bill(rows, year, imported[year.steps], exported[year.steps], expected[year.steps])
        rows.cost(bill.beyond_first_prices() * (period_weights(n)[year.period] * year.price_factor))
    return rows


class _Bill:
    """One period's bill at today's prices."""

    def __init__(
        self, rows: Rows, year: Year, imported: Sums, exported: Sums, expected: np.ndarray
    ) -> None:
        self.rows, self.year, self.schedule = rows, year, year.schedule
        self.tariff, self.months = year.schedule.tariff, year.schedule.months
        self.power = imported[self.schedule.step]
        self.bought = self.power * self.schedule.hours
        self.sold = exported[self.schedule.step] * self.schedule.hours
        self.expected = usage_of(self.schedule, expected)
        # Costs that keep a solution on its branch, and are no part of any month's bill.
        self.penalties: list[Sums] = []
        self.used = np.zeros_like(self.expected.balance, dtype=bool)
        self.used[self.schedule.month, self.schedule.energy_period] = True

    def beyond_first_prices(self) -> Sums:
        by_peak = any(tier.per_peak for tiers in self.tariff.energy.periods for tier in tiers)
        if by_peak or not self.tariff.flat_demand.is_free:
            self.demand = self._peaks(np.full(len(self.schedule.step), True), True)
        else:
            self.demand = [Sums.number() for _ in self.months]
        nets = self.tariff.metering == "net_metering"
        energy = (
            self._net_metering()
            if nets
            else [self._net_billing(at) for at in range(len(self.months))]
        )
        costs = [
            cost + charge + self.schedule.amount(self.tariff.fixed, month)
            for month, cost, charge in zip(self.months, energy, self._demand_charges(), strict=True)
        ]
        return _sum([*costs, self._minimums(costs), *self.penalties])

    def _peaks(self, counted: np.ndarray, ratcheted: bool) -> list[Sums]:
        """For each month, the highest import in the samples that count, after any ratchet."""
        powers = (self.power[month.samples][counted[month.samples]] for month in self.months)
        peaks = [self.rows.highest(each) if len(each.labels) else Sums.number() for each in powers]
        share = self.tariff.ratchet.share
        return [
            self.rows.highest(peak, *(share * peaks[at] for at in earlier))
            if earlier and ratcheted
            else peak
            for peak, earlier in zip(peaks, self.schedule.looked_back_on, strict=True)
        ]

    def _beyond(self, price: float, excess: Sums, expected_excess: float) -> Sums:
        """price x max(excess, 0)."""
        if price > 0:
            return price * self.rows.highest(excess)
        return excess * (price * (expected_excess > 0))

    def _on_peak(self, steps: list[Step], peak: Sums, expected: float) -> Sums:
        return _sum(
            self._beyond(step.price, peak - step.start, expected - step.start)
            if step.start
            else step.price * peak
            for step in steps
        )

    def _demand_charges(self) -> list[Sums]:
        charges = [
            self._on_peak(demand_steps(self.schedule.flat_tiers(month), month), peak, expected)
            for month, peak, expected in zip(
                self.months, self.demand, self.expected.billing_demand, strict=True
            )
        ]
        in_use = periods_in_use(self.schedule)
        for period, tiers in enumerate(self.tariff.time_of_use_demand.periods):
            if any(tier.price for tier in tiers):
                peaks = self._peaks(
                    self.schedule.demand_period == period, ratchets_periods(self.schedule)
                )
                for at in np.flatnonzero(in_use[:, period]):
                    steps = demand_steps(tiers, self.months[at])
                    charges[at] += self._on_peak(
                        steps, peaks[at], self.expected.period_demand[at, period]
                    )
        return charges

    def _tier_limits(self, at: int) -> dict[tuple[float, float], np.ndarray]:
        """For each limit in a month, how the prices to buy and to sell change there, by period."""
        limits: dict[tuple[float, float], np.ndarray] = {}
        periods, peak = self.tariff.energy.periods, self.expected.billing_demand[at]
        for period in np.flatnonzero(self.used[at]).tolist():
            for step in energy_steps(periods[period], self.months[at], peak):
                changes = limits.setdefault(
                    (step.start, step.per_peak), np.zeros((2, len(periods)))
                )
                changes[:, period] += step.price, step.sell_price
        return limits

    def _tier(self, at: int, price: float, energy: Sums, expected: float, limit: Any) -> Sums:
        """price x the energy beyond a limit, which may grow with the billing demand."""
        (start, per_peak), peak = limit, self.expected.billing_demand[at]
        # A peak's variable only bounds the import, and must not be raised to widen a cheap tier.
        demand = peak if price > 0 else self.demand[at]
        excess = energy - start - per_peak * demand
        return self._beyond(price, excess, expected - start - per_peak * peak)

    def _net_billing(self, at: int) -> Sums:
        samples, costs = self.months[at].samples, []
        periods = self.schedule.energy_period[samples]
        for limit, changes in self._tier_limits(at).items():
            for flow, expected, change in (
                (self.bought[samples], self.expected.imported[samples], changes[0, periods]),
                (self.sold[samples], self.expected.exported[samples], -changes[1, periods]),
            ):
                beyond = part_beyond(
                    expected, limit[0] + limit[1] * self.expected.billing_demand[at]
                )
                # More energy early in the month moves the step in which the limit is reached.
                after = np.cumsum(beyond) > 0
                price = change[after.argmax()] if after.any() else change[-1]
                costs.append(self._tier(at, price, flow.total(), expected.sum(), limit))
                costs.append((flow * (after * (change - price))).total())
        return _sum(costs)

    def _net_metering(self) -> list[Sums]:
        """In each month and period: billed - credit = import - export - the credit brought in."""
        schedule, prices = self.schedule, self.schedule.first_prices[0]
        costs = [Sums.number() for _ in self.months]
        passed: dict[tuple[int, int], Sums] = {}
        dearest = self._dearest_use_of_credits()
        for at, before in schedule.credit_order:
            samples, billed = self.months[at].samples, {}
            for period in np.flatnonzero(self.used[at]).tolist():
                own = schedule.energy_period[samples] == period
                brought = _sum(
                    credit
                    for (month, earlier), credit in passed.items()
                    if month == before and schedule.credit_period(month, earlier, at) == period
                )
                billed[period], credit = self.rows.variables(), self.rows.variables()
                net = (self.bought[samples][own] - self.sold[samples][own]).total()
                self.rows.equal(billed[period] - credit, net - brought)
                costs[at] += (credit - brought) * prices[at, period]
                # Nobody can pay for energy now to have it as a credit when it is dearer. Below a
                # minimum charge that would even be free.
                cheapest = 0.0 if self._floors else self._tier_prices(at, period).min()
                gain = dearest[at, period] - cheapest
                scale = _BALANCED * self.expected.imported[samples].sum()
                if gain <= 0 or self.expected.balance[at, period] <= scale:
                    passed[at, period] = credit
                    self.penalties.append(billed[period] * max(gain, 0.0))
            costs[at] += self._shared_tiers(at, billed)
        return costs

    def _tier_prices(self, at: int, period: int) -> np.ndarray:
        steps = energy_steps(
            self.tariff.energy.periods[period], self.months[at], self.expected.billing_demand[at]
        )
        return np.cumsum(
            [self.schedule.first_prices[0][at, period], *(step.price for step in steps)]
        )

    def _dearest_use_of_credits(self) -> np.ndarray:
        """By month and period, the highest price that its credit can save later."""
        dearest = np.zeros(self.used.shape)
        for at, before in reversed(self.schedule.credit_order):
            if before is None:
                continue
            for period in np.flatnonzero(self.used[before]).tolist():
                target = self.schedule.credit_period(before, period, at)
                if target is not None and self.used[at, target]:
                    dearest[before, period] = max(
                        dearest[at, target], *self._tier_prices(at, target)
                    )
        return dearest

    def _shared_tiers(self, at: int, billed: dict[int, Sums]) -> Sums:
        """Each period has its share of a tier. A change of the shares counts to first order."""
        expected = self.expected.balance[at].clip(min=0)
        total, costs = expected.sum(), []
        shares = expected / total if total else self.used[at] / self.used[at].sum()
        by_share, lowest = np.zeros(len(expected)), self.schedule.first_prices[0][at].copy()
        for limit, (changes, _) in self._tier_limits(at).items():
            price, start = shares @ changes, limit[0] + limit[1] * self.expected.billing_demand[at]
            costs.append(self._tier(at, price, _sum(billed.values()), total, limit))
            if total > start:
                by_share += (changes - price) * (1 - start / total)
                lowest += price
        # No energy may come to cost less than nothing.
        by_share = np.maximum(by_share, -lowest) if by_share.any() else by_share
        return _sum(
            [
                *costs,
                *((each - expected[period]) * by_share[period] for period, each in billed.items()),
            ]
        )

    @functools.cached_property
    def _floors(self) -> list[tuple[list[int], float]]:
        """The minimum charges that a bill can fall below, each with its months."""
        schedule, tariff = self.schedule, self.tariff
        monthly = [
            ([at], schedule.amount(tariff.minimum, month)) for at, month in enumerate(self.months)
        ]
        # Only net billing pays out, and can take a bill below its fixed charge.
        fixed = np.array([schedule.amount(tariff.fixed, month) for month in self.months])
        fixed *= tariff.metering == "net_metering"
        floors = [*monthly, *yearly_minimums(schedule)]
        return [(months, least) for months, least in floors if least > fixed[months].sum()]

    def _minimums(self, costs: list[Sums]) -> Sums:
        """What minimum charges add. To a month that ends in credit they add all of themselves."""
        schedule = self.schedule
        if not self._floors:
            return Sums.number()
        buying, selling = (
            each[schedule.month, schedule.energy_period] for each in schedule.first_prices
        )
        if self.year.selling is not None:
            selling = self.year.selling[schedule.step]
        by_sample = self.bought * buying - self.sold * selling
        in_credit = bill_for(schedule, self.expected, self.year.selling).before_minimum < 0
        owed = [
            (by_sample[month.samples].total() + cost) * (not in_credit[at])
            for at, (month, cost) in enumerate(zip(self.months, costs, strict=True))
        ]
        return _sum(
            self.rows.highest(-1 * _sum(owed[at] for at in months) + least)
            for months, least in self._floors
        )


def _sum(parts: Iterable[Sums]) -> Sums:
    return sum(parts, Sums.number())
