import pypsa

from pypsa_hybrid_admm.problem.reading.extraction import extract
from pypsa_hybrid_admm.solver.integers.mixed import Mixed


def test_plant_that_can_never_start_is_known_to_be_off():
    """PyPSA's ramp rows demand 98% of p_nom in the hour of a start, and 73% is available."""
    n = pypsa.Network(snapshots=range(30))
    n.add("Bus", "town")
    n.add("Load", "demand", bus="town", p_set=100)
    n.add("Generator", ["stuck", "free"], bus="town", p_nom=200, committable=True, p_min_pu=0.3,
          p_max_pu=[0.73, 1], ramp_limit_down=0.02, up_time_before=0, marginal_cost=1)  # fmt: skip
    n.add("Generator", "import", bus="town", p_nom=200, p_min_pu=-1, marginal_cost=50)
    model = n.optimize.create_model(include_objective_constant=False)
    extracted = extract(model, "snapshot")
    upper = Mixed.of(extracted.program, extracted.is_integer, extracted.horizon).program.upper
    status = upper[model["Generator-status"].labels.transpose("name", "snapshot").values]
    model.solve("highs", output_flag=False)
    best = model["Generator-status"].solution.transpose("name", "snapshot").values
    assert (best <= status).all()
    assert status.sum(axis=1).tolist() == best.sum(axis=1).round().tolist()
