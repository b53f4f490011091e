"""The commands `plan` and `new-study`."""

import argparse
import shlex
import sys
from pathlib import Path

from ...support.console import show


def add_commands(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    """Add the commands, each with a `run(args) -> exit code`."""
    plan = subparsers.add_parser(
        "plan",
        help="size a hybrid microgrid and write a report",
        description="Size the storage, renewables and diesel of a microgrid. Writes CSV tables, "
        "the solved network, a workbook and report.html. Exits with 1 if there is no plan.",
    )
    plan.add_argument("study", nargs="?", type=Path, help="study file (default: an example)")
    plan.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("results"),
        metavar="DIR",
        help="folder for the results (default: results)",
    )
    plan.add_argument(
        "--data",
        type=Path,
        metavar="DIR",
        help="where the study's relative paths start (default: the study's folder)",
    )
    plan.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    plan.set_defaults(run=_plan)

    new_study = subparsers.add_parser(
        "new-study",
        help="write a commented study to start from",
        description="Write study.toml, with a load and a weather file that it runs on.",
    )
    new_study.add_argument("folder", type=Path, help="where to write them")
    new_study.set_defaults(run=_new_study)


def _plan(args: argparse.Namespace) -> int:
    from ..model.case import NoPlanError
    from .running import run_study

    try:
        results = run_study(args.study, args.output, data_folder=args.data, progress=not args.quiet)
    except NoPlanError as error:
        show(str(error), sys.stderr)
        return 1
    _say(f"{results}\n\nReport: {args.output / 'report.html'}")
    return 0


def _new_study(args: argparse.Namespace) -> int:
    from .example import write_study

    path = write_study(args.folder)
    command = f"pypsa-hybrid-admm plan {shlex.quote(str(path))}"
    _say(f"Wrote {path}. Edit it, then run: {command}")
    return 0


def _say(text: str) -> None:
    """A sign that the console lacks, such as a currency's, comes out as a question mark."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)
