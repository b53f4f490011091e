"""python -m tests.benchmarks --help. Needs Linux."""

import argparse
import json
import os
import shutil
import time
from collections import defaultdict
from pathlib import Path

from .cases import CASES, GROUPS, LEAST_SECONDS, NATIVE, OURS, PEERS, RELEASE, RUNS
from .processes import dgemm_rate, measure

NO_LIMIT = 0.0
REPEATED = (OURS, RELEASE, "one-worker", "one-chunk")
WRONG, WRONG_FOR_FIRST_ORDER, VIOLATED = 1e-5, 5e-3, 1e-6
# An earlier release may have kernels to compile, and HiGHS needs time to find any whole plan.
RELEASE_MULTIPLE, LONGER_LEAST_SECONDS = 10, 60.0
# A slow moment of `dgemm` would flatter us. It is timed again after a long run; the best counts.
LONG_SECONDS = 100.0


def parse():
    parser = argparse.ArgumentParser(
        prog="python -m tests.benchmarks",
        description="Time optimize_admm against other open solvers and an earlier release. "
        "Records are saved as they finish, and those that are not run again stay.",
    )
    add, cases, runs = parser.add_argument, [*GROUPS, *CASES], [*RUNS, "peers"]
    add("--data", type=Path, help="folder with networks/, ercot/ and weather/")
    add("--only", nargs="+", choices=cases, metavar="CASE", help=", ".join(cases))
    add("--runs", nargs="*", choices=runs, metavar="RUN", help=f"{', '.join(runs)}; none: report")
    add("--no-peers", action="store_true", help="time only this package")
    add("--against", metavar="PYTHON", help="the Python of an environment with an earlier release")
    add("--repeat", type=int, default=1, help="times to run ours and the release's, by turns")
    add("--resume", action="store_true", help="skip the runs that have a record")
    add("--at-most", type=float, metavar="SECONDS", help="stop any run after this long")
    add("-o", "--output", type=Path, default=Path("results/benchmark"))
    args = parser.parse_args()

    named = [name for given in args.only or GROUPS for name in GROUPS.get(given, [given])]
    args.only = [name for name in named if args.data or not CASES[name].needs_data]
    if missing := [name for name in named if name not in args.only]:
        print(f"Left out, for lack of --data: {', '.join(missing)}.")
    if RELEASE in (args.runs or ()) and not args.against:
        parser.error("The run 'release' needs --against.")
    if args.against and not shutil.which(args.against):
        parser.error(f"--against {args.against} is not a program. Give that environment's Python.")
    args.runs = set(RUNS if args.runs is None else args.runs)
    if "peers" in args.runs:
        args.runs |= set(PEERS)
    if args.no_peers:
        args.runs -= {NATIVE, *PEERS}
    if args.against:
        # Following the link would leave the environment.
        args.against = Path(shutil.which(args.against)).absolute()
    else:
        args.runs.discard(RELEASE)
    args.data, args.output = args.data and args.data.absolute(), args.output.absolute()
    return args


def limit_for(case, run, ours):
    if run in PEERS:
        return max(case.solve_multiple * ours["solve_seconds"], LEAST_SECONDS)
    if run == NATIVE:
        least = LONGER_LEAST_SECONDS if case.is_integer else LEAST_SECONDS
        return max(case.whole_multiple * ours["seconds"], least)
    if run == RELEASE:
        return max(RELEASE_MULTIPLE * ours["seconds"], LONGER_LEAST_SECONDS)
    return NO_LIMIT


def judge(case, run, record, ours):
    """Without a known optimum, the reference is the lower bound that we prove."""
    reference = ours.get("optimum") or ours.get("summary", {}).get("lower_bound")
    if "objective" in record and reference:
        record["error"] = record["objective"] / reference - 1
    if record["condition"] == "stopped":
        return
    if case.is_integer:
        record["failed"] = not record.get("violation", 1.0) <= VIOLATED
    else:
        allowed = WRONG_FOR_FIRST_ORDER if run == "first-order" else WRONG
        record["failed"] = not abs(record.get("error", 1.0)) <= allowed
        record["failed"] |= run not in PEERS and record["condition"] != "optimal"


def wanted_runs(case, records, args):
    runs = [run for run in case.runs if run in args.runs]
    if args.resume:
        runs = [run for run in runs if records.get(run, {}).get("condition") in (None, "crashed")]
    # Our time sets the others' limits.
    return runs if not runs or OURS in runs or OURS in records else [OURS, *runs]


def in_turns(runs, repeat):
    """Taking turns spreads the machine's drift over the runs that are compared."""
    compared = [run for run in runs if run in REPEATED]
    return compared * repeat + [run for run in runs if run not in REPEATED]


def typical(tries):
    """The record of the median time, unless any try failed."""
    if failed := [each for each in tries if each.get("failed") or "seconds" not in each]:
        return failed[0]
    ranked = sorted(tries, key=lambda each: each["seconds"])
    return ranked[len(ranked) // 2] | {"tries": [each["seconds"] for each in tries]}


def show(name, run, record):
    keys = ("seconds", "solve_seconds", "again_seconds", "error", "violation", "peak_bytes")
    figures = "  ".join(f"{key} {record[key]:.3g}" for key in keys if key in record)
    print(f"{name:21}{run:13}{record['condition']:12}{figures}", flush=True)


def main():
    args = parse()
    (args.output / "logs").mkdir(parents=True, exist_ok=True)
    stored = args.output / "records.json"
    results = json.loads(stored.read_text()) if stored.exists() else {}
    session = {"started": time.strftime("%Y-%m-%d %H:%M"), "cores": len(os.sched_getaffinity(0))}
    for name in args.only:
        case, records, tries = CASES[name], results.setdefault(name, {}), defaultdict(list)
        for run in in_turns(wanted_runs(case, records, args), args.repeat):
            if run != OURS and "solve_seconds" not in records[OURS]:
                break
            if "dgemm_gflops" not in session:
                session["dgemm_gflops"] = dgemm_rate()
                print(f"dgemm runs at {session['dgemm_gflops']:.0f} Gflop/s.", flush=True)
            limits = limit_for(case, run, records.get(OURS)), args.at_most
            limit = min(filter(None, limits), default=NO_LIMIT)
            record = records[run] = measure(name, run, limit, args) | session
            if run == OURS and record.get("seconds", 0.0) > LONG_SECONDS:
                record["dgemm_gflops"] = max(record["dgemm_gflops"], dgemm_rate())
            judge(case, run, record, records[OURS])
            show(name, run, record)
            tries[run].append(record)
            records[run] = typical(tries[run])
            (unfinished := stored.with_suffix(".part")).write_text(json.dumps(results, indent=1))
            unfinished.replace(stored)

    # Imported last: a child's peak memory starts from that of its parent.
    from .report import write_report

    write_report({name: results[name] for name in CASES if results.get(name)}, args.output)


main()
