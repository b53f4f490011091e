"""Runs an outage from every start of a year, by the controller's own rules."""

import math
from typing import NamedTuple

import numpy as np

from ...support.kernels import kernel
from ..features.gensets.controller import LineUps
from ..features.outages.controller import Tank
from ..features.outages.settings import Outage
from .plant import Plant
from .rules import Run, State, Stores, gensets_in_outage, move_storage, storage_now
from .years import SHORT_TOLERANCE, empty_run, stores_of, tank_for

_BISECTIONS = 10


class _Year(NamedTuple):
    critical: np.ndarray
    renewable: np.ndarray
    levels: np.ndarray
    """What each storage holds as each step begins."""
    hours: float
    tolerance: float


class Trials:
    """Outages of one year, each alone and with a full tank. Its end runs on into its start."""

    def __init__(self, plant: Plant, levels: np.ndarray, critical_share: float) -> None:
        """`levels` are those at the end of each step while the grid is up."""
        site, before = plant.site, np.roll(levels, 1, axis=0)
        for index, battery in enumerate(plant.batteries):
            if battery.initial is not None:
                before[0, index] = battery.initial
        critical = critical_share * site.load.to_numpy()
        self.plant, self.count = plant, len(critical)
        self._year = _Year(
            critical, plant.renewable, before, site.hours, SHORT_TOLERANCE * critical.max()
        )
        self._tank = tank_for(plant, critical)

    def _run(
        self, year: _Year, starts: np.ndarray, scales: np.ndarray, steps: int
    ) -> tuple[np.ndarray, Run]:
        plant, survived = self.plant, np.zeros(len(starts), dtype=np.int64)
        state = State(*np.zeros((len(State._fields), len(plant.batteries))))
        run = empty_run(plant, steps)
        _survive(
            year,
            stores_of(plant),
            plant.fleet.line_ups(),
            self._tank,
            state,
            starts,
            scales,
            run,
            survived,
        )
        return survived, run

    def steps_survived(self, steps: int, scales: np.ndarray | None = None) -> np.ndarray:
        """By start, the steps until load is shed, up to `steps`. `scales` multiply its load."""
        scales, fleet = np.ones(self.count) if scales is None else scales, self.plant.fleet
        unlimited = (
            self._tank.litres
            == math.inf
            == min((each.ramp_up for each in fleet.gensets), default=0)
        )
        if unlimited and scales.max() * self._year.critical.max() <= fleet.capacity:
            return np.full(self.count, steps)
        return self._run(self._year, np.arange(self.count), scales, steps)[0]

    def starts_lost(self, outage: Outage) -> int:
        """How many more starts fail than the outage allows."""
        steps = outage.steps(self._year.hours)
        return max(0, int((self.steps_survived(steps) < steps).sum()) - self.spared(outage))

    def spared(self, outage: Outage) -> int:
        """How many starts may fail."""
        return math.floor((1 - outage.share_of_starts) * self.count + 1e-9)

    def bearable(self, outage: Outage) -> np.ndarray:
        """For each start, the multiple of the critical load that gets through, up to 2."""
        steps, low = outage.steps(self._year.hours), np.zeros(self.count)
        for width in 0.5 ** np.arange(_BISECTIONS):
            low += width * (self.steps_survived(steps, low + width) == steps)
        return low

    def figures(self, outage: Outage, start: int) -> dict[str, float]:
        """One outage, followed to its end."""
        year, steps = self._year._replace(tolerance=math.inf), outage.steps(self._year.hours)
        run = self._run(year, np.array([start]), np.ones(1), steps)[1]
        litres = run.gensets @ self._tank.per_mwh + run.running @ self._tank.per_unit
        return {
            "hours": steps * year.hours,
            "critical_mwh": year.hours
            * year.critical.take(start + np.arange(steps), mode="wrap").sum(),
            "unserved_mwh": year.hours * run.shed.sum(),
            "fuel_litres": year.hours * litres.sum(),
        }


@kernel
def _survive(
    year: _Year,
    stores: Stores,
    fleet: LineUps,
    tank: Tank,
    state: State,
    starts: np.ndarray,
    scales: np.ndarray,
    run: Run,
    survived: np.ndarray,
) -> None:
    """Follow each outage until it sheds load, or for all the steps that `run` has."""
    for at in range(len(starts)):
        fuel, t = tank.litres, starts[at]
        for s in range(len(state.levels)):
            state.levels[s] = year.levels[t, s]
        for elapsed in range(len(run.shed)):
            net = scales[at] * year.critical[t] - year.renewable[t]
            storage = storage_now(stores, state, year.hours)
            output, fuel = gensets_in_outage(
                fleet, tank, storage, net, 0.0, fuel, year.hours, elapsed, elapsed > 0, run
            )
            delivered = max(0.0, min(storage.give, net - output))
            stored = max(0.0, min(storage.room, output - net))
            run.shed[elapsed] = max(0.0, net - output - delivered)
            if run.shed[elapsed] > year.tolerance:
                break
            move_storage(stores, state, year.hours, delivered, storage.spare, stored, elapsed, run)
            survived[at] += 1
            t = t + 1 if t + 1 < len(year.critical) else 0
