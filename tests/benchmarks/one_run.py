"""One run on one model, in a process of its own. The arguments are the keywords of `measure`.

An earlier release runs this file too, so only a peer's run may use more than public names.
"""

import json
import resource
import signal
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pypsa
import scipy.sparse as sp
from numba.core import event

import pypsa_hybrid_admm as admm

from . import models
from .cases import CASES, NATIVE, OURS, PEERS, RELEASE, VARIANTS

# A shorter solve is at the mercy of the machine, so it is repeated on the same model.
SHORT_SECONDS, REPEATS = 3.0, 3


class Stopwatch:
    """Ends the process at the limit, even inside a solver that holds the GIL."""

    def __init__(self, limit):
        signal.setitimer(signal.ITIMER_REAL, limit)
        self.phases, self._last = {}, time.perf_counter()

    def lap(self, phase):
        now = time.perf_counter()
        self.phases[phase], self._last = now - self._last, now

    def stop(self, phase):
        self.lap(phase)
        signal.setitimer(signal.ITIMER_REAL, 0)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
        return {"seconds": sum(self.phases.values()), "phases": self.phases, "peak_bytes": peak}


def end_to_end(case, n, optimize, limit, arguments):
    """From the network in memory to its results: PyPSA's build, the solve, and PyPSA's writing."""
    watch, assign = Stopwatch(limit), type(n.optimize).assign_solution

    def built(n, snapshots):
        models.add_constraints(case, n, snapshots)
        watch.lap("build")

    def solved(*arguments, **keywords):
        watch.lap("solve")
        return assign(*arguments, **keywords)

    with patch.object(type(n.optimize), "assign_solution", solved):
        _, condition = optimize(**arguments, extra_functionality=built)
    record = watch.stop("write" if "solve" in watch.phases else "solve")
    return {"condition": condition, "solve_seconds": watch.phases["solve"], **record}


def with_peer(model, peer, limit):
    """From the built linopy model to a solution in it."""
    from pypsa_hybrid_admm.problem.reading.extraction import extract

    from .peers import SOLVERS

    watch = Stopwatch(limit)
    extracted = extract(model, "snapshot")
    condition, x, iterations = SOLVERS[peer](extracted.program)
    extracted.assign(x, np.zeros(extracted.program.n_rows), "suboptimal")
    record = watch.stop("solve")
    return {
        "condition": condition,
        "iterations": iterations,
        "solve_seconds": record["seconds"],
    } | record


def with_native(case, n, for_model, limit):
    if not case.is_integer:
        return end_to_end(case, n, n.optimize, limit, for_model)
    # HiGHS is asked for its best plan at the limit, and gets some time to hand that over.
    arguments = for_model | {"solver_options": {"time_limit": limit}}
    return end_to_end(case, n, n.optimize, 1.2 * limit + 30, arguments)


def with_ours(case, n, for_model, run, limit):
    options, compiling = dict(VARIANTS.get(run, {})), []
    with ExitStack() as stack:
        if run == "processes":
            options["client"] = two_warm_workers(stack)
        if run == "one-chunk":
            options["chunk_size"] = len(n.snapshots)
        stack.enter_context(event.install_timer("numba:compile", compiling.append))
        record = end_to_end(case, n, n.optimize_admm, limit, for_model | options)
    summary = dict(n.meta.get("admm", {}))
    first_round = summary.pop("history", {}).get("seconds", [])[:1]
    summary.pop("layout", None)
    record |= {"summary": summary, "first_round": first_round, "compiling": sum(compiling)}
    if run in (OURS, RELEASE, "one-chunk") and record["solve_seconds"] < SHORT_SECONDS:
        again = (seconds_from_cold(n.model, options) for _ in range(REPEATS))
        record["again_seconds"] = statistics.median(again)
    return record


def seconds_from_cold(model, options):
    model.reset_solution()
    started = time.perf_counter()
    admm.solve(model, **options)
    return time.perf_counter() - started


def two_warm_workers(stack):
    from ..helpers.local_cluster import LocalProcesses
    from ..helpers.models import island

    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    processes = stack.enter_context(closing(LocalProcesses(folder)))
    processes.fill_to(2)
    admm.solve(island(), client=processes.client)
    return processes.client


def accuracy(model):
    """The cost, and the worst row or bound relative to its largest term or to one."""
    matrices = model.matrices
    size = {"shape": matrices.A.shape}
    if model.status != "ok" or not np.isfinite(x := matrices.sol).all():
        return size
    terms = sp.csr_array(matrices.A) @ sp.diags_array(x)
    terms.data = np.nan_to_num(terms.data)
    limited = np.isfinite(matrices.b)
    rhs = np.where(limited, matrices.b, 0.0)
    over = limited * (terms.sum(axis=1) - rhs)
    over = np.maximum(over * (matrices.sense != ">"), -over * (matrices.sense != "<"))
    rows = over / np.maximum(np.maximum(abs(terms).max(axis=1).toarray(), abs(rhs)), 1)
    bounds = np.maximum(matrices.lb - x, x - matrices.ub) / np.maximum(abs(x), 1)
    fractions = abs(x - x.round())[np.isin(matrices.vtypes, ["B", "I"])]
    cost = matrices.c @ x + (0 if matrices.Q is None else x @ matrices.Q @ x / 2)
    return size | {"objective": cost, "violation": np.r_[rows, bounds, fractions].max()}


def measure(name, run, limit, data, built):
    case, data = CASES[name], Path(data)
    n, for_model = models.load(case, data, Path(built))
    if run in PEERS:
        n.optimize.create_model(**for_model)
        models.add_constraints(case, n, for_model.get("snapshots", n.snapshots))
        record = with_peer(n.model, run, limit)
    elif run == NATIVE:
        record = with_native(case, n, for_model, limit)
    else:
        record = with_ours(case, n, for_model, run, limit)
    record |= {"optimum": models.known_optimum(case, data, n), "package": admm.__file__}
    return record | accuracy(n.model)


if __name__ == "__main__":
    pypsa.options.general.allow_network_requests = False
    Path("result.json").write_text(json.dumps(measure(**json.loads(sys.argv[1]))))
