"""python -m tests.benchmarks [--data FOLDER] [--only CASE ...] [-o FOLDER]. Needs Linux."""

import argparse
import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

from .cases import CASES, LEAST_SECONDS, PEERS

NO_LIMIT, SHORT_SECONDS = 0.0, 3.0
WRONG, WRONG_FOR_FIRST_ORDER = 1e-5, 5e-3


def in_own_process(case, solver, limit, data):
    with tempfile.TemporaryDirectory() as folder:
        result, log = Path(folder) / "result.json", Path(folder) / "log"
        # A stopped solver leaves its files behind.
        environment = os.environ | {"TMPDIR": folder}
        if solver == "admm-compile":
            environment["NUMBA_CACHE_DIR"] = folder
        arguments = map(str, (case, solver, limit, data, result))
        with log.open("w") as output:
            child = subprocess.Popen(
                [sys.executable, "-m", f"{__package__}.one_run", *arguments],
                env=environment,
                stdout=output,
                stderr=output,
            )
            _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode == -signal.SIGALRM:
            return {"condition": "stopped", "seconds": limit, "peak_bytes": usage.ru_maxrss * 1024}
        if child.returncode:
            print(log.read_text()[-2000:], file=sys.stderr)
            return {"condition": "crashed", "failed": True}
        return json.loads(result.read_text())


def typical_run(*arguments):
    """A short run is at the mercy of the machine, so it is the median of three."""
    first = in_own_process(*arguments)
    if not first.get("seconds", SHORT_SECONDS) < SHORT_SECONDS:
        return first
    runs = [first, in_own_process(*arguments), in_own_process(*arguments)]
    crashed = [run for run in runs if run["condition"] == "crashed"]
    return crashed[0] if crashed else sorted(runs, key=lambda run: run["seconds"])[1]


def limit_for(case, solver, records):
    if solver.startswith("admm"):
        return NO_LIMIT
    if solver in PEERS:
        return max(case.solve_multiple * records["admm-solve"]["seconds"], LEAST_SECONDS)
    return max(case.whole_multiple * records["admm"]["seconds"], LEAST_SECONDS)


def judge(record, ours, solver):
    """Without a known optimum, the reference is the lower bound that our duals prove."""
    if "objective" in record:
        record["error"] = record["objective"] / (ours["optimum"] or ours["lower_bound"]) - 1
    if record["condition"] != "stopped":
        allowed = WRONG_FOR_FIRST_ORDER if solver == "admm-first-order" else WRONG
        record["failed"] = not abs(record.get("error", 1.0)) <= allowed


def main():
    parser = argparse.ArgumentParser(description="Time optimize_admm against other open solvers.")
    parser.add_argument("--data", type=Path, help="folder with networks/, ercot/ and weather/")
    parser.add_argument("--only", nargs="+", choices=CASES, metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--no-peers", action="store_true", help="time only this package")
    parser.add_argument("-o", "--output", type=Path, default=Path("results/benchmark"))
    args = parser.parse_args()
    names = args.only or [name for name in CASES if args.data or not CASES[name].needs_data]
    if not args.data and any(CASES[name].needs_data for name in names):
        parser.error("Only 'small' and 'ring' run without --data.")
    args.output.mkdir(parents=True, exist_ok=True)

    in_own_process("small", "admm", NO_LIMIT, args.data)  # Fills the cache of kernels.
    # Each model's figures come from one run. Those of models that are not run again stay.
    stored = args.output / "results.json"
    results = json.loads(stored.read_text()) if stored.exists() else {}
    for name in names:
        case = CASES[name]
        records = results[name] = {}
        for solver in case.solvers:
            if args.no_peers and solver in case.peers:
                continue
            limit = limit_for(case, solver, records)
            record = records[solver] = typical_run(name, solver, limit, args.data)
            if record["condition"] == "crashed" and solver not in case.peers:
                del results[name]
                break
            judge(record, records["admm"], solver)
            shown = {key: record[key] for key in ("seconds", "error", "violation") if key in record}
            figures = "  ".join(f"{key} {value:.3g}" for key, value in shown.items())
            print(f"{name:16}{solver:23}{record['condition']:18}{figures}", flush=True)
            stored.write_text(json.dumps(results, indent=1))

    # Imported last: a child's peak memory starts from that of its parent.
    from .report import write_report

    write_report({name: results[name] for name in CASES if name in results}, args.output)


main()
