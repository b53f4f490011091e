"""Seeded PyPSA networks whose parts differ by up to nine orders of magnitude.

A network is drawn as a list of components, whose names begin with its seed. The seeds of a family
share their snapshots, so that PyPSA can build a whole family side by side in one go.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pypsa
from packaging.version import Version

FAMILY = 100
# Hours, investment periods, and the weight of a snapshot.
CALENDARS = (
    (24, (), 365.0),
    (12, (), 1.0),
    (8, (2030, 2040), 1095.0),
    (48, (), 182.5),
    (5, (), 1752.0),
)
SMALLEST, LARGEST = -3, 6
NOMINAL = {"Generator": "p_nom", "Link": "p_nom", "StorageUnit": "p_nom"}
NOMINAL |= {"Store": "e_nom", "Line": "s_nom"}


@dataclass(frozen=True)
class Calendar:
    hours: int
    periods: tuple
    weight: float

    @classmethod
    def of(cls, seed):
        return cls(*CALENDARS[seed // FAMILY % len(CALENDARS)])

    @property
    def steps(self):
        return self.hours * max(len(self.periods), 1)

    @property
    def keywords(self):
        """What `n.optimize()` needs."""
        return {"multi_investment_periods": bool(self.periods), "linearized_unit_commitment": True}


@dataclass
class Draft:
    """`sizes` holds the scale of each component in MW: that of the smallest bus that it touches."""

    seed: int
    components: list = field(default_factory=list)
    sizes: dict = field(default_factory=dict)

    def __post_init__(self):
        self.rng, self.calendar = np.random.default_rng([2, self.seed]), Calendar.of(self.seed)
        self.chunk_size = int(self.rng.integers(1, self.calendar.steps + 1) ** self.one_of(0.5, 1))
        self.n_workers = int(self.rng.integers(1, 4))
        self.is_dispatch, self.spare = self.chance(0.25), self.one_of(0, 0, 0, 1e-6, -0.02)
        self._fuel, self._burnt = f"{self.seed} gas", 0.0
        self._draw()

    def one_of(self, *values):
        return values[self.rng.integers(len(values))]

    def chance(self, share):
        return self.rng.random() < share

    def series(self, low, high):
        return self.rng.uniform(low, high, self.calendar.steps)

    def add(self, kind, name, size, **attributes):
        name = f"{self.seed} {len(self.components)} {name}"
        self.components.append((kind, name, attributes))
        self.sizes[name] = size
        return name

    @property
    def never_started(self):
        """The plants that are off, and whose ramps allow no start."""
        units = [(name, given) for _, name, given in self.components if "committable" in given]
        off = [(name, given) for name, given in units if not given["up_time_before"]]
        return [name for name, given in off if not _can_start(given)]

    def fix(self, capacities):
        """Turn the network into the dispatch of this plan, perhaps with load shedding to spare."""
        for kind, name, attributes in self.components:
            if name in capacities:
                attributes[NOMINAL[kind]] = max(capacities[name], 0.0) * (1 + self.spare)
                attributes[f"{NOMINAL[kind]}_extendable"] = False
        if self.chance(0.5):
            for bus in self._towns:
                self._shedding(bus, self.sizes[bus])

    def _new(self, cost, nominal="p_nom"):
        """The attributes of a capacity to build, at about this cost for a year."""
        share = self.calendar.hours * self.calendar.weight / 8760
        cost *= share * self.rng.uniform(0.5, 1.5)
        attributes = {f"{nominal}_extendable": True, "capital_cost": cost}
        if self.chance(0.15):
            attributes[f"{nominal}_max"] = self.one_of(1e9, 1e12, 1e15)
        return attributes

    def _draw(self):
        span = self.one_of(0, 3, 6, 7, 8, 9, 9)
        low = self.rng.uniform(SMALLEST, LARGEST - span)
        between = [
            self.one_of(0, 0, self.rng.uniform(0, span)) for _ in range(self.one_of(0, 1, 2))
        ]
        self._towns = [self._town(10.0 ** (low + power)) for power in (span, *between, 0)]
        for number, bus in enumerate(self._towns[1:], 1):
            self._join(self._towns[self.rng.integers(number)], bus)
        if len(self._towns) > 2 and self.chance(0.3):
            for pair in zip(self._towns[:3], np.roll(self._towns[:3], 1), strict=True):
                self._line(*map(str, pair))
        if self.chance(0.4):
            binding = self._burnt * self.one_of(0, 0.05, 0.3)
            limit = self.one_of(binding, binding, binding, 1e15, 1e30, 1e100)
            self.add("GlobalConstraint", "co2", 1, carrier_attribute=f"co2_{self.seed}",
                     sense="<=", constant=limit)  # fmt: skip

    def _town(self, size):
        bus = self.add("Bus", "town", size)
        demand = size * self.series(0.4, 1)
        if self.chance(0.2):
            demand = size * (demand / size).round(1)
        self.add("Load", "demand", size, bus=bus, p_set=demand)
        self.one_of(self._gas, self._fleet, self._fuel_store, self._commitment, self._wind)(
            bus, size
        )
        for part, share in (
            (self._wind, 0.4), (self._solar, 0.5), (self._battery, 0.4), (self._tank, 0.25),
            (self._hydrogen, 0.25), (self._idle_carrier, 0.15), (self._cold_store, 0.15),
            (self._hydro, 0.15), (self._shedding, 0.25), (self._gas, 0.15), (self._market, 0.08),
        ):  # fmt: skip
            if self.chance(share):
                part(bus, size)
        return bus

    def _join(self, one, other):
        size, ends = min(self.sizes[one], self.sizes[other]), {"bus0": one, "bus1": other}
        kind = self.one_of("island", "fixed", "fixed", "new", "unlimited", "line")
        if kind == "line":
            self._line(one, other)
        elif kind == "new":
            self.add("Link", "cable", size, p_min_pu=-1.0, **ends, **self._new(200e3))
        elif kind == "unlimited" and self.seed % 3 == 0:
            for start, end in ((one, other), (other, one)):
                self.add("Link", "cable", size, bus0=start, bus1=end, p_nom=1e9)
        elif kind == "unlimited":
            self.add("Link", "cable", size, p_nom=1e9, efficiency=0.9, marginal_cost=30.0, **ends)
        elif kind == "fixed":
            self.add("Link", "cable", size, p_nom=size * self.rng.uniform(0.05, 0.5), **ends,
                     efficiency=self.one_of(1.0, 0.9))  # fmt: skip

    def _line(self, one, other):
        size = min(self.sizes[one], self.sizes[other])
        rating = self._new(100e3, "s_nom") if self.chance(0.5) else {"s_nom": 0.3 * size}
        self.add(
            "Line", "line", size, bus0=one, bus1=other, x=self.rng.uniform(0.05, 0.5), **rating
        )

    def _gas(self, bus, size):
        self._burnt += 0.35 * size * self.calendar.steps * self.calendar.weight
        limits = {}
        if self.chance(0.2):
            limits = dict.fromkeys(["ramp_limit_up", "ramp_limit_down"], self.one_of(0.1, 0.5))
        elif self.chance(0.2):
            energy = 0.3 * size * self.calendar.steps * self.calendar.weight
            limits = {"e_sum_max": self.one_of(energy, 1e15)}
        self.add("Generator", "gas", size, bus=bus, carrier=self._fuel, efficiency=0.4,
                 marginal_cost=self.series(60, 80), **self._new(45e3), **limits)  # fmt: skip

    def _fleet(self, bus, size):
        for share, cost in ((0.3, self.one_of(0.0, 10.0)), (0.4, 30.0), (0.5, 70.0)):
            self.add("Generator", "plant", size, bus=bus, p_nom=share * size,
                     marginal_cost=cost * self.one_of(1, self.rng.uniform(0.8, 1.2)))  # fmt: skip

    def _commitment(self, bus, size):
        self._shedding(bus, size)
        for _ in range(self.rng.integers(2, 6)):
            p_nom = size * self.one_of(0, 1e-5, 1e-3, 0.3, 0.3, 0.6)
            p_nom *= p_nom >= 10.0**SMALLEST / 10
            start, up = p_nom * self.rng.uniform(20, 150), self.one_of(0, 1, 8)
            ramp, start_ramp = self.one_of(0.02, 0.3, 0.5, 1.0), self.one_of(0.1, 0.3, 0.5, 1.0)
            self.add(
                "Generator", "unit", p_nom or size, bus=bus, committable=True, p_nom=p_nom,
                p_min_pu=self.one_of(0.0, 0.2, 0.4, 0.5), marginal_cost=self.rng.uniform(10, 150),
                start_up_cost=start, shut_down_cost=start, up_time_before=up,
                down_time_before=8 * (up == 0), min_up_time=self.one_of(0, 2, 4),
                min_down_time=self.one_of(0, 2, 4), ramp_limit_up=ramp, ramp_limit_down=ramp,
                ramp_limit_start_up=start_ramp, ramp_limit_shut_down=start_ramp,
            )  # fmt: skip

    def _fuel_store(self, bus, size):
        fuel = self.add("Bus", "fuel", size)
        stock = 10.0 ** np.ceil(np.log10(size) + self.one_of(1, 4, 7, 9))
        self.add("Store", "fuel", size, bus=fuel, e_nom=stock * self.one_of(1, 1, 2),
                 e_initial=stock, marginal_cost=25.0)  # fmt: skip
        self.add("Link", "turbine", size, bus0=fuel, bus1=bus, efficiency=0.4, **self._new(18e3))

    def _renewable(self, name, bus, size, cost, profile):
        attributes = self._new(cost)
        if self.chance(0.2):
            attributes["p_nom_max"] = size * self.rng.uniform(0.5, 20)
        if self.calendar.periods and name == "solar":
            attributes |= {"build_year": self.one_of(2020, 2040), "lifetime": self.one_of(15, 30)}
        self.add("Generator", name, size, bus=bus, p_max_pu=profile, **attributes,
                 marginal_cost=self.one_of(0.0, 0.0, 0.01, 1.5))  # fmt: skip

    def _wind(self, bus, size):
        self._renewable("wind", bus, size, 120e3, self.series(0.02, 0.8))

    def _solar(self, bus, size):
        daylight = np.sin((np.arange(self.calendar.steps) - 2) / 12 * np.pi).clip(0).round(6)
        self._renewable("solar", bus, size, 50e3, daylight * self.series(0.5, 1))

    def _battery(self, bus, size):
        self.add("StorageUnit", "battery", size, bus=bus, max_hours=4.0, **self._new(50e3),
                 cyclic_state_of_charge=self.chance(0.8), efficiency_store=self.one_of(0.9, 1.0),
                 efficiency_dispatch=self.one_of(0.95, 1.0))  # fmt: skip

    def _tank(self, bus, size):
        rating = self.one_of(self._new(12e3, "e_nom"), self._new(0, "e_nom"), {"e_nom": 1e9})
        self.add("Store", "tank", size, bus=bus, e_cyclic=self.chance(0.8), **rating,
                 standing_loss=self.one_of(0.0, 0.002))  # fmt: skip

    def _hydrogen(self, bus, size):
        gas, price = self.add("Bus", "hydrogen", size), self.one_of(0.1, 1)
        self.add("Link", "electrolysis", size, bus0=bus, bus1=gas, efficiency=0.7,
                 **self._new(150e3 * price))  # fmt: skip
        self.add("Link", "fuel cell", size, bus0=gas, bus1=bus, efficiency=0.5,
                 **self._new(self.one_of(0, 200e3, 200e3) * price))  # fmt: skip
        self.add("Store", "cavern", size, bus=gas, e_cyclic=True, **self._new(50, "e_nom"))

    def _idle_carrier(self, bus, size):
        idle = self.add("Bus", "idle", size)
        ends = self.one_of({"bus0": idle, "bus1": bus}, {"bus0": bus, "bus1": idle})
        self.add("Link", "converter", size, efficiency=0.5, p_nom=size / 2, **ends)
        self.add("Store", "tank", size, bus=idle, e_nom=10 * size, e_cyclic=True)

    def _cold_store(self, bus, size):
        size = max(size * self.one_of(1, 1e-2, 1e-5), 10.0**SMALLEST)
        cold = self.add("Bus", "cold", size)
        self.add("Load", "cold", size, bus=cold, p_set=0.2 * size * self.series(0.4, 1))
        self.add("Link", "chiller", size, bus0=bus, bus1=cold, efficiency=2.5, **self._new(100e3))
        self.add("Store", "ice", size, bus=cold, e_cyclic=True, standing_loss=0.01,
                 **self._new(5e3, "e_nom"))  # fmt: skip

    def _hydro(self, bus, size):
        """Existing capacity that is extendable, whose cost swells the objective."""
        p_nom = size * self.one_of(0.3, 1.0)
        self.add("Generator", "hydro", size, bus=bus, p_nom=p_nom, p_nom_min=p_nom,
                 **self._new(300e3))  # fmt: skip

    def _shedding(self, bus, size):
        self.add("Generator", "shedding", size, bus=bus, p_nom=self.one_of(1e9, 3 * size),
                 marginal_cost=self.one_of(3e3, 1e4, 1e5))  # fmt: skip

    def _market(self, bus, size):
        """Sales. Now and then they have no limit, nor has a source, which is unbounded."""
        rating = {"p_nom": size}
        if self.chance(0.3):
            rating = {"p_nom_extendable": True}
            self.add("Generator", "spring", size, bus=bus, marginal_cost=1.0, **rating)
        self.add("Generator", "market", size, bus=bus, p_min_pu=-1.0, p_max_pu=0.0,
                 marginal_cost=self.series(-10, 50), **rating)  # fmt: skip


def _can_start(unit):
    """A start must also obey PyPSA's tightened ramp down, but not in 1.2.4's first snapshot."""
    least = most = unit["p_min_pu"]
    most += 2 * unit["ramp_limit_down"] if Version(pypsa.__version__) >= Version("1.4") else 1
    return least <= unit["ramp_limit_start_up"] <= most + 1e-9


def network_of(drafts):
    """One network that holds these drafts of one family, unconnected."""
    n, calendar = pypsa.Network(), drafts[0].calendar
    n.set_snapshots(pd.date_range("2030-01-01", periods=calendar.hours, freq="h"))
    if calendar.periods:
        n.investment_periods = list(calendar.periods)
    n.snapshot_weightings[["objective", "generators"]] = calendar.weight
    emissions = 0.2 * np.eye(len(drafts))
    n.add("Carrier", [f"{draft.seed} gas" for draft in drafts],
          **{f"co2_{d.seed}": own for d, own in zip(drafts, emissions, strict=True)})  # fmt: skip
    alike = defaultdict(dict)
    for draft in drafts:
        for kind, name, attributes in draft.components:
            shape = tuple(sorted((key, np.ndim(value)) for key, value in attributes.items()))
            alike[kind != "Bus", kind, shape][name] = attributes
    for (_, kind, shape), members in sorted(alike.items()):
        columns = {}
        for key, is_series in shape:
            values = {name: attributes[key] for name, attributes in members.items()}
            columns[key] = pd.DataFrame(values, n.snapshots) if is_series else pd.Series(values)
        n.add(kind, list(members), **columns)
    return n
