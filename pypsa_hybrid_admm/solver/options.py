"""The options of a solve, checked before any model is built."""

from __future__ import annotations

import datetime
import difflib
import inspect
import math
import numbers
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import highspy
import linopy
import pandas as pd

from ..consensus.first_order.penalties import RULES
from ..support.atomic import require_distinct, require_writable

METHODS = SECOND_ORDER, FIRST_ORDER = "second-order", "first-order"
SOLVER_NAME = "admm"
BUILDERS = ("client", "workers")
MIP_GAP = 1e-4
FIRST_ORDER_ONLY = ("penalty", "rho", "tau", "mu")
COUNTS = ("n_workers", "max_iterations")
NUMBERS = (*COUNTS, "tolerance", "mip_gap", "time_limit", "worker_timeout", "rho", "tau", "mu")
# Arguments of linopy's solve that steer files and interfaces which are not involved here.
LINOPY_ARGUMENTS = {
    name
    for name, parameter in inspect.signature(linopy.Model.solve).parameters.items()
    if name != "self" and parameter.kind != parameter.VAR_KEYWORD
}
# Other solvers have options much like these of ours, such as Gurobi's TimeLimit.
COMMON = ("method", "time_limit", "mip_gap", "max_iterations", "tolerance", "log_to_console")


@dataclass(frozen=True)
class Options:
    method: str = SECOND_ORDER
    dim: str | None = None
    chunk_size: Any = None
    n_workers: int | None = None
    tolerance: float | None = None
    mip_gap: float | None = None
    max_iterations: int | None = None
    time_limit: float | None = None
    polish: bool = True
    nearest_budgets: bool = True
    progress: bool | None = None
    callback: Callable[[Any], Any] | None = None
    client: Any = None
    worker_timeout: float = 120.0
    build: str | None = None
    start: Any = None
    checkpoint: Any = None
    penalty: str | None = None
    rho: float | None = None
    tau: float | None = None
    mu: float | None = None
    solver_name: str | None = None
    solver_options: Mapping[str, Any] | None = None
    log_fn: Any = None
    log_to_console: bool | None = None
    reformulate_sos: bool | str | None = None
    unused: tuple[str, ...] = ()

    @classmethod
    def parse(cls, given: Mapping[str, Any], also_known: tuple[str, ...] = ()) -> Options:
        """Options from keywords. As in linopy, a solver's options may be keywords too."""
        if given.get("solver_name") == SOLVER_NAME:
            inside = given.get("solver_options") or {}
            if isinstance(inside, Mapping):
                outside = {k: v for k, v in given.items() if k != "solver_options"}
                return cls.of_named_solver({**inside, **outside}, also_known)
        names = cls._names()
        own = {name: _as_meant(name, value) for name, value in given.items() if name in names}
        rest = {name: value for name, value in given.items() if name not in names}
        loose = {name: value for name, value in rest.items() if name not in LINOPY_ARGUMENTS}
        known = [*names, *also_known, *LINOPY_ARGUMENTS]
        if unknown := list(_unknown(loose, known, own.get("solver_name"))):
            raise TypeError(" ".join(unknown))
        if not isinstance(own.get("solver_options") or {}, Mapping):
            raise TypeError(f"solver_options must be a dict, not {own['solver_options']!r}.")
        own["solver_options"] = {**(own.get("solver_options") or {}), **loose}
        unused = [name for name in rest if name in LINOPY_ARGUMENTS and rest[name]]
        options = cls(**own, unused=tuple(unused))
        if faults := list(options._faults()):
            raise ValueError(" ".join(faults))
        paths = {"checkpoint": options.checkpoint, "log_fn": options.log_fn}
        if options.checkpoint is not None:
            _require_checkpoint(options.checkpoint)
        if options.log_fn is not None:
            require_writable(Path(options.log_fn), "log_fn", is_appended=True)
        require_distinct(paths)
        return options

    @classmethod
    def of_named_solver(cls, given: Mapping[str, Any], also_known: tuple[str, ...] = ()) -> Options:
        """Options under solver_name="admm", where those of another solver may be left over."""
        names = [name for name in cls._names() if not name.startswith("solver_")]
        own = {name: value for name, value in given.items() if name in (*names, *LINOPY_ARGUMENTS)}
        own.pop("solver_name", None)
        if _is_number(own.get("method"), numbers.Integral):
            del own["method"]  # Gurobi's.
        foreign = {k: v for k, v in given.items() if k not in own and k != "solver_name"}
        unknown = [fault for name in foreign for fault in _misspelt(name, [*names, *also_known])]
        if unknown:
            raise TypeError(" ".join(unknown))
        return cls.parse({**own, "solver_options": foreign})

    @classmethod
    def _names(cls) -> list[str]:
        return [field.name for field in fields(cls) if field.name != "unused"]

    @property
    def integer_gap(self) -> float:
        """No gap is finer than that of the LPs."""
        return max(MIP_GAP if self.mip_gap is None else float(self.mip_gap), self.gap)

    @property
    def gap(self) -> float:
        return float(self.tolerance or (1e-3 if self.method == FIRST_ORDER else 1e-6))

    @property
    def most_rounds(self) -> int:
        return int(self.max_iterations or 1000)

    @property
    def shows_progress(self) -> bool:
        return self.log_to_console != 0 if self.progress is None else self.progress

    @property
    def chunk_length(self) -> int | pd.Timedelta | None:
        """chunk_size as snapshots or as a duration. None if it is neither, or not given."""
        size = self.chunk_size
        if isinstance(size, str) and size.strip().isdecimal():
            size = int(size)
        if _is_number(size, numbers.Integral):
            return int(size) if size > 0 else None
        if not isinstance(size, str | datetime.timedelta):
            return None
        try:
            duration = pd.Timedelta(size.replace("d", "D") if isinstance(size, str) else size)
        except ValueError:
            return None
        return duration if duration >= pd.Timedelta(seconds=1) else None

    def _faults(self) -> Iterator[str]:
        for name, holds, wanted in self._rules():
            if getattr(self, name) is not None and not holds:
                yield f"{name} must be {wanted}, not {getattr(self, name)!r}."
        for name in ("method", "polish", "nearest_budgets", "worker_timeout"):
            if getattr(self, name) is None:
                yield f"{name} cannot be None. Leave it out for the default."
        for name in FIRST_ORDER_ONLY:
            if getattr(self, name) is not None and self.method == SECOND_ORDER:
                yield f"{name} applies to method={FIRST_ORDER!r} only."
        for name in ("tau", "mu"):
            if getattr(self, name) is not None and self.penalty != "scalar":
                yield f"{name} applies to penalty='scalar' only."
        if "remote" in self.unused:
            yield "remote is not supported. To solve elsewhere, pass a dask scheduler as client=."
        if "mock_solve" in self.unused:
            yield "mock_solve is not supported. Use n.optimize() for it."
        if self.method == FIRST_ORDER and self.solver_name is not None:
            usable = list(linopy.solvers.quadratic_solvers)
            if self.solver_name not in usable:
                yield f"solver_name must be one of {usable} here, not {self.solver_name!r}."

    def _rules(self) -> Iterator[tuple[str, bool, str]]:
        yield "method", self.method in METHODS, " or ".join(map(repr, METHODS))
        yield "penalty", self.penalty in tuple(RULES), " or ".join(map(repr, RULES))
        yield "build", self.build in BUILDERS, " or ".join(map(repr, BUILDERS))
        sizes = "a positive number of snapshots or a duration such as '7D'"
        yield "chunk_size", self.chunk_length is not None, sizes
        for name in COUNTS:
            value = getattr(self, name)
            yield name, _is_number(value, numbers.Integral) and value > 0, "a positive integer"
        for name, low, high, wanted in (
            ("tolerance", 0, 1, "between 0 and 1"),
            ("time_limit", 0, math.nan, "a positive number of seconds"),
            ("worker_timeout", 0, math.nan, "a positive number of seconds"),
            ("rho", 0, math.inf, "a positive number"),
            ("tau", 1, math.inf, "a number above 1"),
            ("mu", 1, math.inf, "a number above 1"),
        ):
            value = getattr(self, name)
            yield (
                name,
                _is_number(value, numbers.Real) and value > low and not value >= high,
                wanted,
            )
        is_share = _is_number(self.mip_gap, numbers.Real) and 0 <= self.mip_gap < 1  # type: ignore[operator]
        yield "mip_gap", is_share, "a share from 0 up to 1, such as 0.01 for 1%"
        yield "reformulate_sos", self.reformulate_sos in (True, False, "auto"), "True or False"
        yield "dim", isinstance(self.dim, str), "the name of a dimension"
        for name in ("polish", "progress", "nearest_budgets"):
            yield name, getattr(self, name) in (True, False), "True or False"
        for name in ("checkpoint", "log_fn"):
            yield name, isinstance(getattr(self, name), str | os.PathLike), "a path"
        yield "callback", callable(self.callback), "a function of one argument"
        is_client = isinstance(self.client, str) or hasattr(self.client, "scheduler_info")
        yield "client", is_client, "a distributed.Client or a scheduler's address"


def _as_meant(name: str, value: Any) -> Any:
    """YAML reads a number such as 1e-4 as text."""
    if name in NUMBERS and isinstance(value, str):
        with suppress(ValueError):
            number = float(value)
            return int(number) if name in COUNTS and number.is_integer() else number
    return value


def _require_checkpoint(given: str | os.PathLike[str]) -> None:
    """A slash at the end asks for a folder, which need not exist yet."""
    path = Path(given)
    is_folder = path.is_dir() or os.fspath(given).endswith(("/", os.sep))
    if not is_folder:
        return require_writable(path, "checkpoint")
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError as error:
        raise ValueError(
            f"checkpoint is the folder {str(path)!r}, which cannot be written ({error.strerror}). "
            "Give another path."
        ) from error


def _is_number(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _is_of_highs(name: str) -> bool:
    highs = highspy.Highs()
    highs.silent()
    return highs.getOptionType(name)[0] == highspy.HighsStatus.kOk


def _closest(name: str, known: Iterable[str]) -> list[str]:
    return difflib.get_close_matches(name, known, n=1, cutoff=0.7)


def _misspelt(name: str, known: list[str]) -> Iterator[str]:
    """Gurobi and its like write capitals without underscores, and CPLEX has an `lpmethod`."""
    if name != name.lower() and "_" not in name:
        known = [own for own in known if own not in COMMON]
    if not name.endswith("method"):
        yield from _unknown([name.lower()], known, SOLVER_NAME)


def _unknown(loose: Iterable[str], known: list[str], solver_name: Any) -> Iterator[str]:
    """Only HiGHS can be asked for its options. For other solvers, near misses of ours count."""
    for name in loose:
        if _is_of_highs(name):
            continue
        if close := _closest(name, known):
            yield f"Unknown option {name!r}. Did you mean {close[0]!r}?"
        elif solver_name in (None, "highs"):
            yield f"Unknown option {name!r}. A solver's own options go in solver_options."
