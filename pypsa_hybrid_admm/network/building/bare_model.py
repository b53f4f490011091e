"""The client's model: all variables, the objective, and blocks without terms for PyPSA's rows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import linopy
import numpy as np
import pypsa
import xarray as xr
from pypsa.optimization import optimize as native

from ...problem.reading.layout import SNAPSHOT, axes_of, layouts_of
from ...problem.reading.naming import name_labels
from .refusal import NeedsWholeModel


class BareModel(linopy.Model):
    """It holds a solution and duals like any model. Solving or exporting it would be wrong."""

    __slots__ = ()
    why_incomplete = (
        'This model was made with build="workers", so it lacks the terms of PyPSA\'s constraints. '
        'Call n.optimize.create_model() for a whole one, or solve with build="client".'
    )

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        if unread := [own for _, own in self.constraints.items() if isinstance(own, _Unread)]:
            unread[0].refuse()
        raise ValueError(self.why_incomplete)

    def format_infeasibilities(self, display_max_terms: int | None = None) -> str:
        """By name and coordinates, for want of terms."""
        labels = np.array(self.compute_infeasibilities(), int)
        return "\n".join(name_labels(layouts_of(self, None)[2], labels))

    def copy(self, *args: Any, **kwargs: Any) -> linopy.Model:
        twin = super().copy(*args, **kwargs)
        twin.__class__ = BareModel
        return twin

    def __copy__(self) -> linopy.Model:
        return self.copy(deep=False)

    def __deepcopy__(self, memo: dict[int, Any]) -> linopy.Model:
        return memo.setdefault(id(self), self.copy())


for _name in ("solve", "dualize", *(name for name in dir(BareModel) if name.startswith("to_"))):
    setattr(BareModel, _name, BareModel._refuse)
BareModel.matrices = property(BareModel._refuse)  # type: ignore[assignment,method-assign]


def add_variables(n: pypsa.Network, snapshots: Any, has_losses: bool) -> None:
    """Those that `create_model` makes for a network without integers, in its order."""
    for component, attribute in native.lookup.query("nominal").index:
        native.define_nominal_variables(n, component, attribute)
    for component, attribute in native.lookup.query("not nominal and not handle_separately").index:
        native.define_operational_variables(n, snapshots, component, attribute)
        for define in (
            native.define_status_variables,
            native.define_start_up_variables,
            native.define_shut_down_variables,
        ):
            define(n, snapshots, component, is_linearized=True)
    native.define_spillage_variables(n, snapshots)
    native.define_operational_variables(n, snapshots, "Store", "p")
    native.define_phase_shift_variables(n, snapshots)
    native.define_cvar_variables(n)
    for component in sorted(n.passive_branch_components) if has_losses else ():
        native.define_loss_variables(n, snapshots, component)


def add_empty_rows(model: BareModel, sample: linopy.Model) -> None:
    """A block over the whole horizon for each of the sample's, to name rows and to take duals."""
    timed = next((own for _, own in model.variables.items() if SNAPSHOT in own.dims), None)
    if timed is None:
        raise NeedsWholeModel("no variable has snapshots")
    horizon = timed.labels.isel({dim: 0 for dim in timed.dims if dim != SNAPSHOT}, drop=True)
    for name, block in sample.constraints.items():
        axes = axes_of(block)
        coords = horizon.coords if SNAPSHOT in axes else {}
        data = xr.Dataset(coords={dim: own for dim, own in axes.items() if dim != SNAPSHOT})
        data = data.assign_coords(coords)
        dims, shape = tuple(axes), tuple(data.sizes[dim] for dim in axes)
        first, stop = model._cCounter, model._cCounter + math.prod(shape)
        labels = np.arange(first, stop, dtype=np.int32 if stop < 2**31 else np.int64)
        fields = {
            "coeffs": ((*dims, "_term"), np.zeros((*shape, 0))),
            "vars": ((*dims, "_term"), np.zeros((*shape, 0), np.int32)),
            "sign": (dims, np.broadcast_to("=", shape)),
            "rhs": (dims, np.broadcast_to(np.nan, shape)),
            "scaling": (dims, np.broadcast_to(1.0, shape)),
            "labels": (dims, labels.reshape(shape)),
        }
        data = data.assign(fields)
        data.attrs["label_range"], model._cCounter = (first, stop), stop
        model.constraints.add(linopy.Constraint(data, model, name, skip_broadcast=True))


@contextmanager
def rows_out_of_reach(model: BareModel, names: list[str]) -> Iterator[None]:
    """Refuse a hook that reads, changes or removes one of these blocks. It may see their names."""
    blocks, touched = model.constraints.data, list[str]()
    empty = {name: blocks[name] for name in names}
    guards = {name: _Unread(name, touched) for name in names}
    blocks.update(guards)
    try:
        yield
    except Exception:
        if not touched:
            raise
    finally:
        touched += [name for name in names if model.constraints.data.get(name) is not guards[name]]
        model.constraints.data.update(empty)
    # Also where the hook caught the error.
    if touched:
        raise _touches(touched[0])


def _touches(name: str) -> NeedsWholeModel:
    return NeedsWholeModel(
        f"extra_functionality reads, changes or removes PyPSA's constraint {name!r}, which only "
        "the workers have"
    )


class _Unread(linopy.Constraint):
    """It has no data, so every method of a constraint ends in `__getattr__`."""

    def __init__(self, name: str, touched: list[str]) -> None:
        vars(self).update(_block=name, _touched=touched)

    def refuse(self) -> NoReturn:
        self._touched.append(self._block)
        raise _touches(self._block)

    def __getattr__(self, name: str) -> Any:
        self.refuse()

    def __setattr__(self, name: str, value: Any) -> None:
        self.refuse()
