"""The client's memory beside two worker processes: python -m tests.benchmarks.memory --data DATA"""

import argparse
import tempfile
from contextlib import closing
from pathlib import Path

import pypsa

import pypsa_hybrid_admm as admm

from ..helpers import eur
from ..helpers.local_cluster import LocalProcesses
from ..helpers.models import island


def held(pid, field):
    """Linux's count of a process's present (VmRSS) or largest (VmHWM) memory."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--step", default="3h", help="of Italy with sectors")
    parser.add_argument("--build", choices=["workers"], help="by default, of a built model")
    parser.add_argument("--tolerance", type=float, help="a loose one shortens the run")
    args = parser.parse_args()
    n = pypsa.Network(args.data / f"networks/eur_IT_5node_sectors_{args.step}.nc")
    for_model = {**eur.FOR_MODEL, "include_objective_constant": False}
    with tempfile.TemporaryDirectory() as folder, closing(LocalProcesses(Path(folder))) as cluster:
        cluster.fill_to(2)
        admm.solve(island(), client=cluster.client, build="workers", progress=False)
        if not args.build:
            n.optimize.create_model(**for_model)
            eur.constraints(n, n.snapshots)
        # This sets the largest count back to the present one.
        Path("/proc/self/clear_refs").write_text("5")
        before = held("self", "VmRSS")
        options = {"client": cluster.client, "tolerance": args.tolerance}
        if args.build:
            hook = {"extra_functionality": eur.constraints}
            n.optimize_admm(**for_model, **hook, **options, build=args.build)
        else:
            admm.solve_model(n, **options)
        peak, workers = held("self", "VmHWM"), [held(w.pid, "VmHWM") for w in cluster.workers]
    record = n.meta["admm"]
    print(f"The client grew by {(peak - before) / n.model.nvars:.0f} bytes a variable.")
    print(f"Peaks: {[peak, *workers]}.")
    print(f"Foretold: {[record['foretold_bytes'], *record['foretold_worker_bytes']]}.")
    print({key: value for key, value in record.items() if key not in ("history", "layout")})


if __name__ == "__main__":
    main()
