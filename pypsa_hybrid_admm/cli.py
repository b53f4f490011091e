"""The command line."""

from __future__ import annotations

import argparse
import logging
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pypsa

from . import __version__
from .network.csv_folder import read_csv_folder
from .network.optimize import optimize_admm
from .planning.study.commands import add_commands
from .runtime.pool import NoWorkersError
from .solver.options import BUILDERS, METHODS, RULES, Options
from .support.atomic import is_same_file, replacing, require_distinct, require_writable
from .support.console import drop_unread, show

NO_RESULT, BAD_INPUT, INTERRUPTED = 1, 2, 130
_FOR_MODEL = (
    "multi_investment_periods",
    "linearized_unit_commitment",
    "transmission_losses",
    "assign_all_duals",
)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="pypsa-hybrid-admm", description="Solve long PyPSA horizons in parallel chunks."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    _add_solve(commands)
    add_commands(commands)
    args = parser.parse_args(argv)
    logging.basicConfig(level=logging.WARNING, format="%(message)s")
    pypsa.options.general.allow_network_requests = False
    # PyPSA's notices of its own coming defaults are for programmers.
    warnings.filterwarnings("ignore", category=FutureWarning)
    try:
        return int(args.run(args))
    except MemoryError as error:
        advice = "Close other programs, or use a larger machine or fewer snapshots."
        show(" ".join(filter(None, ["error: out of memory.", str(error), advice])), sys.stderr)
        return BAD_INPUT
    except (ValueError, OSError, NoWorkersError) as error:
        show(f"error: {error}", sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    finally:
        drop_unread()


def _add_solve(commands: Any) -> None:
    solve = commands.add_parser(
        "solve",
        help="optimise a PyPSA network",
        description="Optimise a PyPSA network. Exits with 1 if there is no result.",
        argument_default=argparse.SUPPRESS,
    )
    solve.set_defaults(run=_solve)
    add = solve.add_argument
    add("network", type=Path, metavar="IN", help="netCDF file or CSV folder")
    add("-o", "--output", type=Path, required=True, metavar="OUT.nc", help="the solved network")
    add("--encoding", metavar="NAME", help="of a CSV folder; default: Unicode or Windows-1252")
    add("--method", choices=METHODS, help="default: second-order")
    add("--chunk-size", metavar="SIZE", help="snapshots, or a duration such as 7D")
    add("--n-workers", type=int, metavar="N", help="default: all usable cores")
    add("--tolerance", type=float, metavar="GAP", help="default: 1e-6, or 1e-3 for first-order")
    add("--mip-gap", type=float, metavar="GAP", help="with integers; default: 1e-4")
    add("--max-iterations", type=int, metavar="N", help="default: 1000")
    add("--time-limit", type=float, metavar="SECONDS")
    add("--polish", action=argparse.BooleanOptionalAction, help="take the smallest optimal plan")
    add("--nearest-budgets", action=argparse.BooleanOptionalAction, help="if they cannot be met")
    add("--progress", action=argparse.BooleanOptionalAction, help="print the rounds")
    add("--log-fn", type=Path, metavar="FILE", help="append the log to this file")
    add("--checkpoint", metavar="PATH", help="save to this file or folder/, and continue from it")
    add("--scheduler", dest="client", metavar="ADDRESS", help="run on this dask cluster")
    add("--build", choices=BUILDERS, help="who builds the model; default: the client, if it fits")
    add("--worker-timeout", type=float, metavar="SECONDS", help="wait this long for a worker")

    add = solve.add_argument_group("the model, as in n.optimize()").add_argument
    add(
        "--multi-investment-periods",
        action=argparse.BooleanOptionalAction,
        help="default: on if the network has investment periods",
    )
    add("--linearized-unit-commitment", action="store_true")
    add("--transmission-losses", type=int, metavar="TANGENTS")
    add("--assign-all-duals", action="store_true")

    add = solve.add_argument_group("first-order").add_argument
    add("--penalty", choices=RULES)
    add("--rho", type=float, help="the penalty to start from")
    add("--tau", type=float, help="the factor by which a scalar penalty changes")
    add("--mu", type=float, help="the ratio of the residuals at which it changes")
    add("--solver-name", metavar="NAME", help="a QP solver of linopy's for the chunks")


def _solve(args: argparse.Namespace) -> int:
    options = {k: v for k, v in vars(args).items() if k not in ("network", "output", "run")}
    encoding = options.pop("encoding", None)
    for_model = {name: options.pop(name) for name in _FOR_MODEL if name in options}
    Options.parse(options)
    if args.output.suffix != ".nc":
        raise ValueError(f"The output is a netCDF file: end {str(args.output)!r} in .nc.")
    require_writable(args.output, "The output")
    _refuse_clashes(args.network, args.output, options)

    n = _read_network(args.network, encoding)
    for_model.setdefault("multi_investment_periods", n.has_periods)
    if segments := for_model.get("transmission_losses"):
        for_model["transmission_losses"] = {"mode": "tangents", "segments": segments}
    status, _ = optimize_admm(n, include_objective_constant=False, **for_model, **options)
    if status != "ok":
        return NO_RESULT
    with replacing(args.output) as temporary:
        n.export_to_netcdf(temporary)
    return 0


def _refuse_clashes(source: Path, output: Path, options: dict[str, Any]) -> None:
    """Only the output may take the input's place."""
    others = {"--log-fn": options.get("log_fn"), "--checkpoint": options.get("checkpoint")}
    require_distinct({"The output": output, **others})
    require_distinct({"The input": source, **others})
    for option, path in others.items():
        if path is None or Path(path).suffix not in (".csv", ".json"):
            continue
        if is_same_file(Path(path).resolve().parent, source):
            raise ValueError(
                f"{option} is {str(path)!r}, which would be read as part of the input. "
                "Give a path outside that folder."
            )


def _read_network(path: Path, encoding: str | None) -> pypsa.Network:
    advice = "Give a netCDF file or a CSV folder as PyPSA exports them."
    if not path.exists():
        raise ValueError(f"{str(path)!r} does not exist. {advice}")
    if path.is_dir():
        return read_csv_folder(path, encoding)
    n = pypsa.Network()
    try:
        n.import_from_netcdf(path)
    except Exception as error:
        raise ValueError(f"PyPSA cannot read {str(path)!r} ({error}). {advice}") from error
    if n.c.buses.static.empty:
        raise ValueError(f"{str(path)!r} has no buses. {advice}")
    return n
