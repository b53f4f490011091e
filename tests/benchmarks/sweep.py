"""Ten CO2 caps on Italy with sectors: python -m tests.benchmarks.sweep --data DATA

Each way runs in a process of its own, from the loaded network to the last results on it.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pypsa

import pypsa_hybrid_admm as admm

from ..helpers import eur

NETWORK = "networks/eur_IT_5node_sectors_24h.nc"
# In tonnes, down to the network's own net zero.
CAPS = np.linspace(90e6, 0, 10)
FOR_MODEL = {**eur.FOR_MODEL, "include_objective_constant": False}
ROW = "GlobalConstraint-CO2Limit"


def cold(n, _):
    for cap in CAPS:
        fresh = n.copy()
        fresh.global_constraints.loc["CO2Limit", "constant"] = cap
        fresh.optimize_admm(**FOR_MODEL, extra_functionality=eur.constraints, progress=False)
        yield fresh.objective


def built_once(n, solve):
    n.optimize.create_model(**FOR_MODEL)
    eur.constraints(n, n.snapshots)
    for cap in CAPS:
        n.model.constraints[ROW].update(rhs=cap)
        solve()
        yield n.objective


def ours(n, _):
    return built_once(n, lambda: admm.solve_model(n, progress=False))


def hipo(n, _):
    options = {"solver": "hipo", "run_crossover": "off", "output_flag": False}
    return built_once(n, lambda: n.optimize.solve_model(io_api="direct", solver_options=options))


def simplex(n, folder):
    """Each from the last basis. The first has none, and gets one from HiPO."""
    basis = folder / "basis.bas"

    def solve():
        how = {"warmstart_fn": basis, "solver": "simplex"} if basis.exists() else {"solver": "hipo"}
        n.optimize.solve_model(io_api="direct", basis_fn=basis, output_flag=False, **how)

    return built_once(n, solve)


WAYS = {way.__name__: way for way in (ours, cold, hipo, simplex)}


def one_way(name, data):
    n, started = pypsa.Network(data / NETWORK), time.perf_counter()
    for objective in WAYS[name](n, Path.cwd()):
        print("\n" + json.dumps([objective, time.perf_counter() - started]), flush=True)


def in_own_process(python, name, data, limit):
    """The objective and the seconds after each cap. A release must not see our package."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as output:
        root = Path(__file__).resolve().parents[2]
        for shared in ["tests"] + ["pypsa_hybrid_admm"] * (python == sys.executable):
            Path(folder, shared).symlink_to(root / shared)
        command = [python, "-m", __spec__.name, "--data", data, "--way", name]
        try:
            subprocess.run(command, cwd=folder, stdout=output, stderr=output, timeout=limit)
        except subprocess.TimeoutExpired:
            print(f"{name} was stopped after {limit:.0f} s.")
        output.seek(0)
        return np.reshape([json.loads(line) for line in output if line[0] == "["], (-1, 2))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument(
        "--against", metavar="PYTHON", help="an earlier release, for the cold calls"
    )
    parser.add_argument("--multiple", type=float, default=3, help="of our time, to stop HiGHS at")
    parser.add_argument("--way", choices=WAYS, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.way:
        return one_way(args.way, args.data)
    first = limit = None
    for name in WAYS:
        python = args.against if name == "cold" and args.against else sys.executable
        found = in_own_process(
            python, name, args.data.absolute(), None if name == "cold" else limit
        )
        if first is None:
            first, limit = found, args.multiple * found[-1, 1]
        error = abs(found[:, 0] / first[: len(found), 0] - 1).max(initial=0)
        print(f"{name}: {len(found)} caps, done at {found[:, 1].round(1)} s, within {error:.0e}")


if __name__ == "__main__":
    pypsa.options.general.allow_network_requests = False
    main()
