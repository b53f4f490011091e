"""Which gensets to run for a given need, and how they share the output."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.technologies import Diesel
from ...money.finance import Finance
from .model import litre_cost

# How many larger line-ups are weighed against the smallest one that is large enough.
_ALTERNATIVES = 20
_MOST_UNITS = 1000


@dataclass(frozen=True)
class Genset:
    """Units of one kind. A diesel that is not committed is one unit, which is always on."""

    name: str
    units: int
    size: float
    committed: bool
    min_load: float
    energy_cost: float
    """Per MWh."""
    running_cost: float
    """Per running unit and hour."""
    ramp_up: float = math.inf
    """MW per step."""
    ramp_down: float = math.inf


@dataclass(frozen=True)
class LineUp:
    running: tuple[int, ...]
    lowest: tuple[float, ...]
    highest: tuple[float, ...]
    capacity: float
    running_cost: float


class LineUps(NamedTuple):
    """For each level of need up to `covers`, by kind of genset, the cheapest line-up."""

    covers: np.ndarray
    running: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    ramp_up: np.ndarray
    ramp_down: np.ndarray


class Fleet:
    """The gensets in order of their cost per MWh, and the line-up for each level of need."""

    def __init__(self, gensets: Sequence[Genset]) -> None:
        for genset in gensets:
            if genset.units > _MOST_UNITS:
                raise ValueError(
                    f"{genset.name!r} has {genset.units:,} units, and the controller runs up to "
                    f"{_MOST_UNITS:,}. Check its unit_size."
                )
        self.gensets = sorted(gensets, key=lambda genset: genset.energy_cost)
        self.full_load_cost = min(
            (each.energy_cost + each.running_cost / each.size for each in gensets if each.size),
            default=math.inf,
        )
        candidates = self._candidates()
        self._capacities = [line_up.capacity for line_up in candidates]
        self.capacity = self._capacities[-1]
        self._best = candidates[:1]
        for index in range(1, len(candidates)):
            typical = (self._capacities[index - 1] + self._capacities[index]) / 2
            larger = candidates[index : index + _ALTERNATIVES]
            self._best.append(min(larger, key=lambda each: self._cost(each, typical)))

    def _candidates(self) -> list[LineUp]:
        """By capacity, the line-ups that no larger one beats at its own full load."""
        front: list[tuple[float, float, tuple[int, ...]]] = [(0.0, 0.0, ())]
        for genset in self.gensets:
            counts = range(genset.units + 1) if genset.committed else [1]
            unit_cost = genset.running_cost + genset.energy_cost * genset.size
            grown = [
                (round(size + count * genset.size, 12), cost + count * unit_cost, (*running, count))
                for size, cost, running in front
                for count in counts
            ]
            front = []
            for entry in sorted(grown, key=lambda entry: (-entry[0], entry[1])):
                # The empty line-up stays, also where running costs nothing.
                if not front or (entry[0] < front[-1][0] and entry[1] <= front[-1][1]):
                    front.append(entry)
        return [self._line_up(running) for _, _, running in reversed(front)]

    def _line_up(self, running: tuple[int, ...]) -> LineUp:
        pairs = list(zip(self.gensets, running, strict=True))
        highest = tuple(count * genset.size for genset, count in pairs)
        lowest = tuple(count * genset.size * genset.min_load for genset, count in pairs)
        cost = sum(count * genset.running_cost for genset, count in pairs)
        return LineUp(running, lowest, highest, sum(highest), cost)

    def _cost(self, line_up: LineUp, output: float) -> float:
        """Each kind gives its minimum, and then the cheapest first until the output is met."""
        cost, rest = line_up.running_cost, output - sum(line_up.lowest)
        for genset, low, high in zip(self.gensets, line_up.lowest, line_up.highest, strict=True):
            more = min(max(rest, 0.0), high - low)
            cost, rest = cost + genset.energy_cost * (low + more), rest - more
        return cost

    def line_ups(self) -> LineUps:
        def table(key: str) -> np.ndarray:
            return np.array([getattr(each, key) for each in self._best], dtype=float)

        return LineUps(
            np.array(self._capacities, dtype=float),
            table("running"),
            table("lowest"),
            table("highest"),
            np.array([each.ramp_up for each in self.gensets], dtype=float),
            np.array([each.ramp_down for each in self.gensets], dtype=float),
        )


def genset_of(name: str, diesel: Diesel, capacity: float, hours: float, finance: Finance) -> Genset:
    """At the levelised price of fuel, for steps of so many hours."""
    per_litre = litre_cost(diesel, finance.co2_tax, finance.levelised(finance.fuel_escalation))
    size = diesel.unit_size if diesel.is_committed and diesel.unit_size else capacity

    def ramp(megawatts: float | None, per_unit: float | None) -> float:
        limits = [megawatts, None if per_unit is None else per_unit * capacity]
        return hours * min((each for each in limits if each is not None), default=math.inf)

    return Genset(
        name=name,
        units=round(capacity / size) if size else 1,
        size=size,
        committed=diesel.is_committed,
        min_load=diesel.min_load or 0.0,
        energy_cost=diesel.om_cost + per_litre * diesel.fuel_use,
        running_cost=size * (diesel.running_cost + per_litre * diesel.idle_fuel_use),
        ramp_up=ramp(diesel.ramp_up, diesel.ramp_up_per_unit),
        ramp_down=ramp(diesel.ramp_down, diesel.ramp_down_per_unit),
    )
