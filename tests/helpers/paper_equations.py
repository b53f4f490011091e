"""The paper's problem (sections III and IV-A) written directly in linopy, with its own Table I."""

import linopy
import numpy as np
import xarray as xr

from pypsa_hybrid_admm.problem.reading.extraction import extract
from tests.helpers.random_programs import clarabel_answer

STORAGE = xr.Dataset(
    {
        "round_trip": ("s", [0.92, 0.88, 0.80]),
        "full_charge_time": ("s", [0.25, 4.0, 10.0]),
        "xi": ("s", [0.05, 0.01, 0.0]),
        "per_year": ("s", [7.8e6 / 20, 1.7e6 / 15, 0.45e6 / 50]),
        "om": ("s", [2.0, 5.0, 3.0]),
    },
    {"s": ["flywheel", "li-ion", "pumped"]},
)
RENEWABLE = xr.Dataset(
    {"per_year": ("r", [5.284e6 / 30, 2.414e6 / 20]), "om": ("r", [10.0, 5.0])},
    {"r": ["solar", "wind"]},
)
DIESEL_PER_YEAR = 0.4e6 / 5


class Problem:
    """Everything but how the levels of storage are tied, for demand with a dimension `t`.

    `fuel` has the (slope, intercept) of each piece of diesel's convex cost per hour, and `ramp`
    its limits up and down in MW per hour.
    """

    def __init__(
        self, demand, profiles, diesel_cap, r_sd=0.05, hours=1.0, pumped_cap=np.inf, ramp=None,
        fuel=((111, 0),),
    ):  # fmt: skip
        m = self.model = linopy.Model()
        caps = STORAGE.xi.copy(data=[np.inf, np.inf, pumped_cap])
        self.s_max = m.add_variables(0, caps)
        r_max = m.add_variables(0, coords=RENEWABLE.coords)
        h_max = m.add_variables(0, diesel_cap)
        self.investment = (
            (STORAGE.per_year * self.s_max).sum()
            + (RENEWABLE.per_year * r_max).sum()
            + DIESEL_PER_YEAR * h_max
        )

        zero = xr.zeros_like(demand * STORAGE.xi)
        self.level, charge, discharge = (m.add_variables(zero) for _ in range(3))
        eta, delta = np.sqrt(STORAGE.round_trip), 1 / STORAGE.full_charge_time
        m.add_constraints(self.level - self.s_max <= 0)
        m.add_constraints(charge - delta * self.s_max <= 0)
        m.add_constraints(discharge - eta * delta * self.s_max <= 0)
        self.next_level = (1 - STORAGE.xi) ** hours * self.level + hours * (
            eta * charge - discharge / eta
        )

        diesel, fuel_cost = (m.add_variables(xr.zeros_like(demand)) for _ in range(2))
        m.add_constraints(diesel - h_max <= 0)
        for slope, intercept in fuel:
            m.add_constraints(fuel_cost - slope * diesel >= intercept)
        if ramp is not None:
            change = (diesel - diesel.roll(t=1)).isel(t=slice(1, None))
            m.add_constraints(change <= ramp[0] * hours)
            m.add_constraints(change >= -ramp[1] * hours)

        renewable = r_max * profiles
        # G_t = D_t - supply is free below, and at most r_SD D_t.
        supply = renewable.sum("r") + diesel + (discharge - charge).sum("s")
        m.add_constraints(supply >= (1 - r_sd) * demand)
        self.running = hours * (
            fuel_cost.sum()
            + (RENEWABLE.om * renewable).sum()
            + (STORAGE.om * (charge + discharge)).sum()
        )


def optimum(load, renewables, r_dc=0.5, hours=1.0, **settings):
    """The least cost of one cyclic horizon in a common year."""
    positions = xr.DataArray(np.arange(len(load)), {"t": range(len(load))})
    problem = Problem(*_at(positions, load, renewables), r_dc * load.max(), hours=hours, **settings)
    problem.model.add_constraints(problem.level.roll(t=-1) - problem.next_level == 0)
    years = len(load) * hours / 8760
    return _solve(problem.model, years * problem.investment + problem.running)


def scenario_optimum(load, renewables, starts, steps, charge, refill, **settings):
    """The least cost per year over hourly windows, each with its initial charge (Remark 2)."""
    coords = {"j": range(len(starts)), "t": range(steps)}
    positions = xr.DataArray(np.add.outer(starts, np.arange(steps)), coords)
    problem = Problem(*_at(positions, load, renewables), 0.5 * load.max(), **settings)
    m = problem.model
    charge = xr.DataArray(charge[STORAGE.s.values].to_numpy(), {"j": coords["j"], "s": STORAGE.s})
    first, last = problem.level.isel(t=0, drop=True), problem.next_level.isel(t=-1, drop=True)
    m.add_constraints(first - charge * problem.s_max == 0)
    m.add_constraints((problem.level.roll(t=-1) - problem.next_level).isel(t=slice(0, -1)) == 0)
    m.add_constraints(last >= 0)
    m.add_constraints(last - problem.s_max <= 0)
    if refill:
        m.add_constraints((last - first).sum("j") >= 0)
    return _solve(m, problem.investment + problem.running * (8760 / positions.size))


def _at(positions, load, renewables):
    def values(series):
        return positions.copy(data=series.to_numpy()[positions.values])

    profiles = [values(renewables.get(name, 0 * load)) for name in RENEWABLE.r.values]
    return values(load), xr.concat(profiles, RENEWABLE.r)


def _solve(m, objective):
    m.add_objective(objective)
    if m.nvars > 50_000:
        # HiGHS takes minutes over a year.
        condition, optimum = clarabel_answer(extract(m, "t").program)
        assert condition == "optimal"
        return optimum
    options = {"solver": "ipm", "run_crossover": "off", "output_flag": False}
    assert m.solve("highs", io_api="direct", **options) == ("ok", "optimal")
    return m.objective.value
