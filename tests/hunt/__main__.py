"""Solve generated networks and compare each with HiGHS: python -m tests.hunt --count 2000"""

import argparse
import logging
import sys
import warnings
from collections import Counter
from pathlib import Path

from pypsa_hybrid_admm.consensus.second_order import parameters

from .cases import cases_of
from .compare import findings
from .starts import STARTS, start_of


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.hunt", description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=2000, help="how many seeds")
    parser.add_argument("--cache", type=Path, help="a folder for the models and HiGHS's answers")
    parser.add_argument("--windows", type=int, default=1, help="solve as a team of so many")
    parser.add_argument("--start", choices=STARTS, help="start each from such a solution")
    parser.add_argument("--closing", action="store_true", help="close capacities at any size")
    arguments = parser.parse_args()
    if arguments.closing:
        parameters.FEWEST_CAPACITIES = parameters.FEWEST_CLOSED = 0
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    conditions, kinds = Counter(), Counter()
    seeds = range(arguments.first, arguments.first + arguments.count)
    for case in cases_of(seeds, arguments.cache):
        found = findings(case, n_windows=arguments.windows, start=start_of(case, arguments.start))
        conditions[case.condition] += 1
        kinds.update(list(found))
        for kind, detail in found.items():
            print(f"seed {case.seed}: {kind}: {detail}", flush=True)
    print(f"{len(seeds)} networks; by HiGHS {dict(conditions)}; findings {dict(kinds) or 'none'}")
    return any(kind.startswith("wrong") for kind in kinds)


if __name__ == "__main__":
    sys.exit(main())
