"""Seeded networks that mix everything whose rows look beyond their own snapshot."""

import numpy as np
import pandas as pd
import pypsa

LENGTH = 32
OVERNIGHT = {"overnight_cost": 900, "discount_rate": 0.05, "lifetime": 5000}
FEATURES = [
    *("storage", "reservoir", "ramps", "delays", "budgets", "grid", "commitment", "big_m"),
    *("quadratic", "later_start", "scenarios"),
]


class Case:
    """`n`, and the `keywords` for optimize(). "periods" and each of FEATURES can be asked for."""

    def __init__(self, seed, features):
        self.rng, self.n, self.features = np.random.default_rng(seed), pypsa.Network(), features
        n, has_periods = self.n, "periods" in features
        n.set_snapshots(pd.date_range("2030-01-01", periods=LENGTH // (1 + has_periods), freq="h"))
        if has_periods:
            n.investment_periods = [2030, 2040]
            n.investment_period_weightings["objective"] = [1.0, 0.7]
        # Sixths of an hour make a delay's source a matter of rounding.
        n.snapshot_weightings["generators"] = self.rng.choice([1 / 6, 1 / 3, 1 / 2], LENGTH)
        n.snapshot_weightings["stores"] = self.series(0.5, 2)
        n.snapshot_weightings["objective"] = np.tile(self.rng.uniform(100, 400, LENGTH // 2), 2)
        n.add("Carrier", ["AC", "gas", "wind"], co2_emissions=[0.0, 0.2, 0.0])
        n.add("Bus", "a", v_nom=10)
        n.add("Load", "town", bus="a", p_set=self.series(20, 60))
        n.add("Generator", "gas", bus="a", carrier="gas", p_nom_extendable=True, p_nom=3,
              efficiency=0.4, marginal_cost=self.series(50, 70), **OVERNIGHT)  # fmt: skip
        n.add("Generator", "wind", bus="a", carrier="wind", p_nom_extendable=True,
              capital_cost=70, p_max_pu=self.series(0, 1))  # fmt: skip
        self.keywords = {"multi_investment_periods": has_periods}
        self.keywords["include_objective_constant"] = bool(seed % 2)
        for feature in FEATURES:
            if feature in features:
                getattr(self, feature)()

    def series(self, low, high):
        return pd.Series(self.rng.uniform(low, high, LENGTH), self.n.snapshots)

    def once(self, value, otherwise):
        """What most windows never see, but what decides on their rows."""
        values = pd.Series(otherwise, self.n.snapshots)
        values.iloc[self.rng.integers(8, LENGTH - 8)] = value
        return values

    def coin(self):
        return bool(self.rng.integers(2))

    def life(self):
        return {"build_year": self.rng.choice([0, 2040]) * self.n.has_periods, "lifetime": 2035}

    def storage(self):
        # PyPSA cannot count what such a store emits in scenarios.
        refills = self.coin() and "scenarios" not in self.features
        for name, is_cyclic in (("tank", True), ("cavern", False)):
            self.n.add("Store", name, bus="a", carrier="gas", e_nom_extendable=True, e_initial=2,
                       capital_cost=3, standing_loss=0.01, e_cyclic=is_cyclic,
                       e_cyclic_per_period=self.coin(), e_initial_per_period=refills,
                       **self.life())  # fmt: skip

    def reservoir(self):
        self.n.add("StorageUnit", "dam", bus="a", p_nom=9, max_hours=3, spill_cost=0.1,
                   inflow=self.once(30.0, 0.0), cyclic_state_of_charge=self.coin(),
                   cyclic_state_of_charge_per_period=self.coin(), **self.life())  # fmt: skip

    def ramps(self):
        series = self.n.c.generators.dynamic
        series["ramp_limit_up"]["gas"] = self.once(0.3, np.nan)
        series["p_set"]["wind"] = self.once(1.0, np.nan)

    def delays(self):
        self.n.add("Bus", ["port", "depot"])
        self.n.add("Link", "ship", bus0="port", bus1="a", bus2="depot", p_nom=9, efficiency2=0.1,
                   efficiency=self.series(0.5, 0.9), delay=self.rng.integers(1, 3), delay2=3,
                   cyclic_delay=True, cyclic_delay2=False)  # fmt: skip

    def budgets(self):
        n, period = self.n, 2040 if self.n.has_periods else np.nan
        n.c.generators.static.loc["gas", "e_sum_max"] = 900.0
        n.add(
            "GlobalConstraint", "co2", carrier_attribute="co2_emissions", sense="<=", constant=400
        )
        n.add("GlobalConstraint", "burnt", type="operational_limit", carrier_attribute="gas",
              sense="<=", constant=800, investment_period=period)  # fmt: skip

    def grid(self):
        n = self.n
        n.add("Bus", ["b", "c"], v_nom=10)
        n.add("Line", ["ab", "bc", "ca"], bus0=["a", "b", "c"], bus1=["b", "c", "a"], r=0.03,
              x=[0.1, 0.17, 0.2], s_nom_max=150, s_nom_extendable=True, **OVERNIGHT)  # fmt: skip
        n.c.lines.dynamic["s_max_pu"]["ca"] = self.once(9.0, 0.7)
        n.add("GlobalConstraint", "grid", type="transmission_expansion_cost_limit",
              carrier_attribute="AC", sense="<=", constant=1e5)  # fmt: skip
        tangents = {"mode": "tangents", "segments": 2}
        self.keywords["transmission_losses"] = tangents if "tangents" in self.features else True
        if "transformers" in self.features:
            n.add("Bus", "d", v_nom=10)
            n.add("Transformer", ["ad", "db"], bus0=["a", "d"], bus1=["d", "b"], x=0.1, r=0.01,
                  s_nom=60, phase_shift_min=[0, -5], phase_shift_max=[0, 5])  # fmt: skip

    def commitment(self):
        self._unit("coal", p_nom=30, p_min_pu=0.3, min_up_time=self.rng.integers(3, 6),
                   up_time_before=1, shut_down_cost=self.once(5.0, 4.0))  # fmt: skip

    def big_m(self):
        self._unit("oil", p_nom=9, shut_down_cost=4, min_down_time=2, ramp_limit_up=0.5)
        self._unit("new", p_nom_extendable=True, capital_cost=50, p_max_pu=self.series(0.5, 1),
                   p_min_pu=self.once(-0.1, 0.0), ramp_limit_down=0.6)  # fmt: skip

    def _unit(self, name, **attributes):
        self.keywords["linearized_unit_commitment"] = True
        self.n.add("Generator", name, bus="a", committable=True, marginal_cost=30,
                   start_up_cost=4, **attributes)  # fmt: skip

    def quadratic(self):
        self.n.c.generators.static.loc["gas", "marginal_cost_quadratic"] = 0.2

    def later_start(self):
        generators = self.n.c.generators
        self.keywords["snapshots"] = self.n.snapshots[6:-2]
        status = self.rng.integers(2, size=(LENGTH, len(generators.static)))
        earlier = pd.DataFrame(status, self.n.snapshots, generators.static.index, float)
        generators.dynamic["status"], generators.dynamic["p"] = earlier, 2 * earlier

    def scenarios(self):
        self.n.set_scenarios({"calm": 0.4, "windy": 0.6})
        self.n.c.generators.dynamic["p_max_pu"][("calm", "wind")] *= 0.6
        if "quadratic" not in self.features:
            self.n.set_risk_preference(alpha=0.6, omega=0.4)


def hook(n, snapshots):
    """Rows, variables, bounds and costs that no window could make from its own snapshots."""
    model = n.model
    gas, wind = (model["Generator-p"].sel(name=name, drop=True) for name in ("gas", "wind"))
    available = n.c.generators.dynamic["p_max_pu"].filter(like="wind").to_numpy()
    model.add_constraints(
        gas.sum("snapshot") / len(snapshots) <= 170 * available.mean(), name="mean"
    )
    model.add_constraints(wind <= 300 * available.max(), name="Generator-below-peak")
    model.add_constraints(gas.isel(snapshot=len(snapshots) // 2) >= 1, name="middle")
    model.add_constraints(gas.rolling(snapshot=11).sum() <= 990, name="rolling")
    peak = model.add_variables(0, name="peak")
    model.add_constraints(gas - peak <= 0, name="peak")
    model.add_objective(model.objective.expression + 3 * peak, overwrite=True)
    model["Generator-p"].update(upper=99 * available.sum())
