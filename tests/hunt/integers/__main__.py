"""Solve generated integer models and compare each with HiGHS: python -m tests.hunt.integers"""

import argparse
import logging
import sys
import warnings
from collections import Counter

from .compare import cases_of, outcome


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.hunt.integers", description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=500, help="how many seeds")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    outcomes = Counter()
    for case in cases_of(range(arguments.first, arguments.first + arguments.count)):
        outcomes[words := outcome(case)] += 1
        print(f"seed {case.seed}: {words}", flush=True)
    print(*(f"{count:4d} {words}" for words, count in outcomes.most_common()), sep="\n")
    return any(words.startswith("wrong") for words in outcomes)


if __name__ == "__main__":
    sys.exit(main())
