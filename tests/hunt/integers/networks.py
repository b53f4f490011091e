"""Seeded small networks with integers, in units that suit HiGHS.

PyPSA takes seconds to build any model, so it builds the seeds of a family side by side. They share
their snapshots and scenarios, and the names of their components begin with the seed.
"""

from collections import defaultdict

import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from pypsa_hybrid_admm.problem.program import reduce_rows
from pypsa_hybrid_admm.problem.reading.extraction import extract

FAMILY = 50
# Hours, and the weight of a second scenario.
CALENDARS = (
    (8, 0),
    (6, 1e-6),
    (10, 0),
    (4, 0),
    (6, 0.5),
    (12, 0),
    (5, 1e-9),
    (7, 0),
    (6, 1e-3),
    (6, 0),
)
# A limit that no good plan reaches. The hunt finds it by its value, and puts a big M in its place.
AMPLE = 1024.5


class Draft:
    """Commitment and modules, with ramps, stores, lines, a fuel cap, and big Ms of four kinds."""

    def __init__(self, seed, hours):
        self.seed, self.hours, self.rng = seed, hours, np.random.default_rng([3, seed])
        self.components, rng = [], self.rng
        self.buses = [self.add("Bus", f"bus {k}") for k in range(rng.integers(1, 4))]
        shape = 1 + 0.35 * np.sin(np.arange(hours) * np.pi / 12 + rng.uniform(0, 6))
        demand = 100 / len(self.buses) * shape * rng.uniform(0.85, 1.15, (len(self.buses), hours))
        has_shedding = self.chance(0.6)
        for k, bus in enumerate(self.buses):
            self.add("Load", f"load {k}", bus=bus, p_set=demand[k])
            if has_shedding:
                self.generator(f"shedding {k}", bus=bus, p_nom=200, marginal_cost=1000)
            if k:
                self.add("Line", f"line {k}", bus0=self.buses[0], bus1=bus, x=0.1,
                         s_nom_extendable=True, s_nom_mod=rng.choice([0.0, 25.0]),
                         capital_cost=2.0 * hours)  # fmt: skip
        self.plants = [self.plant(k) for k in range(rng.integers(3, 6))]
        self.fuel_cap = demand.sum() * rng.uniform(0.6, 0.95) if self.chance(0.4) else np.inf
        self.generator("wind", p_max_pu=rng.beta(2, 3, hours), p_nom=40,
                       p_nom_extendable=self.chance(0.6), p_nom_mod=rng.choice([0.0, 20.0]),
                       capital_cost=rng.uniform(12, 30) * hours)  # fmt: skip
        self.one_way_batteries, self.fees = [], {}
        if self.chance(0.6):
            name = self.add("StorageUnit", "battery", bus=rng.choice(self.buses), p_nom=15,
                            max_hours=4, p_nom_extendable=self.chance(0.5), efficiency_store=0.9,
                            capital_cost=rng.uniform(4, 12) * hours,
                            cyclic_state_of_charge=self.chance(0.6))  # fmt: skip
            self.one_way_batteries = [name] * self.chance(0.4)
        self.add_big_ms()

    def chance(self, share):
        return bool(self.rng.random() < share)

    def add(self, component, name, **attributes):
        self.components.append((component, name := f"{self.seed} {name}", attributes))
        return name

    def generator(self, name, **attributes):
        return self.add("Generator", name, **{"bus": self.rng.choice(self.buses)} | attributes)

    def plant(self, number):
        rng, kinds = self.rng, ["fixed", "modules", "committed modules", "any size"]
        kind = rng.choice(kinds, p=[0.6, 0.1, 0.2, 0.1])
        size, is_committed = float(rng.integers(20, 70)), kind != "modules"
        return self.generator(
            f"plant {number}",
            p_nom=size * (kind == "fixed"),
            p_nom_extendable=kind != "fixed",
            p_nom_mod=size * kind.endswith("modules"),
            p_nom_max=AMPLE if kind == "any size" and self.chance(0.5) else 4 * size,
            capital_cost=rng.uniform(5, 20) * self.hours,
            marginal_cost=rng.uniform(20, 90),
            committable=is_committed,
            p_min_pu=rng.uniform(0.2, 0.6) * is_committed,
            start_up_cost=rng.uniform(0, 15) * size,
            stand_by_cost=rng.choice([0, 3]) * size,
            min_up_time=rng.integers(0, 5),
            min_down_time=rng.integers(0, 4),
            up_time_before=rng.choice([0, 8]) * (kind == "fixed"),
            ramp_limit_up=rng.choice([np.nan, 0.4]) if kind == "fixed" else np.nan,
        )

    def add_big_ms(self):
        rng = self.rng
        if self.chance(0.4):
            self.generator("grid", p_nom=AMPLE, committable=True, start_up_cost=500,
                           marginal_cost=rng.uniform(40, 120), up_time_before=0,
                           stand_by_cost=rng.uniform(50, 900))  # fmt: skip
        if self.chance(0.2):
            self.generator("export", p_nom=AMPLE, p_min_pu=-1, p_max_pu=0,
                           marginal_cost=rng.uniform(1, 12))  # fmt: skip
        if self.chance(0.3):
            name = self.generator("site", p_nom_extendable=True, marginal_cost=rng.uniform(20, 50),
                                  capital_cost=rng.uniform(0, 10) * self.hours)  # fmt: skip
            self.fees[name] = rng.uniform(100, 3000) * self.hours


def twins(seeds):
    """For seeds of one family: each one's program, which columns are whole, and the horizon."""
    hours, rare = CALENDARS[seeds[0] // FAMILY % len(CALENDARS)]
    drafts = [Draft(seed, hours) for seed in seeds]
    model = _model(_network(drafts, hours, rare), drafts)
    extracted = extract(model, "snapshot", in_name_order=True)
    whole, owner = extracted.program, np.zeros(extracted.column_labels.max() + 1, int)
    for _, variable in model.variables.items():
        if "name" in variable.dims:
            labels = variable.labels.transpose(..., "name").values
            own = [int(name.split()[0]) for name in variable.indexes["name"]]
            owner[labels[labels >= 0]] = np.broadcast_to(own, labels.shape)[labels >= 0]
    owner = owner[extracted.column_labels]
    row_owner = reduce_rows(np.maximum, whole.matrix, owner[whole.matrix.indices], -1)
    for seed in seeds:
        program = whole.with_rows(row_owner == seed).with_columns(owner == seed)
        yield program, extracted.is_integer[owner == seed], extracted.horizon


def _network(drafts, hours, rare):
    n, tables = (
        pypsa.Network(snapshots=pd.date_range("2030", periods=hours, freq="h")),
        defaultdict(dict),
    )
    for draft in drafts:
        for component, name, attributes in draft.components:
            tables[component, tuple(attributes)][name] = attributes
    for (component, keys), table in tables.items():
        columns = {key: np.array([each[key] for each in table.values()]).T for key in keys}
        n.add(component, list(table), **columns)
    if rare:
        n.set_scenarios({"usual": 1 - rare, "rare": rare})
        n.loads_t.p_set.loc[:, "rare"] = 0.85 * n.loads_t.p_set["rare"].to_numpy()
    return n


def _model(n, drafts):
    model = n.optimize.create_model(include_objective_constant=False, consistency_check=False)
    if caps := {draft.seed: draft.fuel_cap for draft in drafts if draft.fuel_cap < np.inf}:
        seeds = {
            name: draft.seed for draft in drafts for name in draft.plants if draft.seed in caps
        }
        burnt = model["Generator-p"].sel(name=list(seeds)).sum("snapshot")
        burnt = burnt.groupby(pd.Series(seeds, name="seed").rename_axis("name")).sum()
        model.add_constraints(burnt <= xr.DataArray(pd.Series(caps).rename_axis("seed")))
    if batteries := [name for draft in drafts for name in draft.one_way_batteries]:
        into, out = (model[f"StorageUnit-p_{k}"].sel(name=batteries) for k in ("store", "dispatch"))
        charging = model.add_variables(binary=True, coords=into.coords, name="charging")
        model.add_constraints(into - AMPLE * charging <= 0)
        model.add_constraints(out + AMPLE * charging <= AMPLE)
    if fees := {name: fee for draft in drafts for name, fee in draft.fees.items()}:
        size = model["Generator-p_nom"].sel(name=list(fees))
        bought = model.add_variables(binary=True, coords=size.coords, name="bought")
        model.add_constraints(size - AMPLE * bought <= 0)
        model.objective += (xr.DataArray(list(fees.values()), size.coords) * bought).sum()
    return model
