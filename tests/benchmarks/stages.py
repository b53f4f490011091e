"""Twenty hourly years of a growing village in four stages, with our solver and with HiGHS.

    python -m tests.benchmarks.stages DATA [--solver ipm] [--patience 5]

Both get the same model, and only the solve is timed. HiGHS is stopped after `patience` times our
time, or with 0 runs to its end.
"""

import argparse
import logging
import time
from pathlib import Path

from pypsa_hybrid_admm import planning, solve_model
from tests.helpers import village


def model_of(data, years=20):
    assumptions = village.ASSUMPTIONS | {"project_years": years}
    stages = range(0, years, 5)
    n = planning.build_network(*village.series(data), investment_years=[*stages], **assumptions)
    n.optimize.create_model(multi_investment_periods=True, include_objective_constant=False)
    planning.add_power_ratio_constraints(n)
    return n


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--solver", default="choose", help="HiGHS's option of that name")
    parser.add_argument("--patience", type=float, default=5)
    args = parser.parse_args()
    logging.disable(logging.WARNING)

    planning.plan(*(village.series(args.data)[0][:48], {}), solver={"progress": False})  # compiles
    n = model_of(args.data)
    print(f"{n.model.nvars:,} variables, {n.model.ncons:,} constraints", flush=True)
    start = time.perf_counter()
    _, condition = solve_model(n, progress=False)
    ours = time.perf_counter() - start
    print(f"Ours: {condition}, objective {n.objective:.2f}, {ours:.1f} s", flush=True)

    highs = n.model.to_highspy()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("solver", args.solver)
    if args.patience:
        highs.setOptionValue("time_limit", args.patience * ours)
    start = time.perf_counter()
    highs.run()
    theirs = time.perf_counter() - start
    outcome = highs.modelStatusToString(highs.getModelStatus())
    print(f"HiGHS: {outcome}, objective {highs.getObjectiveValue():.2f}, {theirs:.1f} s")
    print(f"{'At least ' * (outcome != 'Optimal')}{theirs / ours:.1f} times as long")


if __name__ == "__main__":
    main()
