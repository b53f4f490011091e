"""A network as a source of windows. The client never has the terms of PyPSA's rows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa
from pypsa.optimization import optimize as native

from ...problem.program import Places
from ...problem.reading.windows import ModelSource, why_not_in_windows
from ...problem.source import Window
from ..guards import restore_point
from .bare_model import BareModel, add_empty_rows, add_variables, rows_out_of_reach
from .data import NetworkData
from .overlap import require_agreement
from .piece import IN_PANDAS, Labelling, Piece, slices_for
from .reach import Reach
from .refusal import NeedsWholeModel, require_known_rows
from .slices import Recipe, rows_of

Hook = Callable[[pypsa.Network, Any], Any]
# The arguments of `n.optimize()` that shape PyPSA's rows, besides the snapshots.
_FOR_ROWS = (
    *("multi_investment_periods", "transmission_losses", "linearized_unit_commitment"),
    *("committable_big_m", "meshed_thresholds", "cycle_basis_method"),
)


class NetworkSource(ModelSource):
    """`sample` has the recipe's rows at the snapshots that every build has."""

    builds_on_workers = True

    def __init__(self, model: BareModel, recipe: Recipe, sample: linopy.Model) -> None:
        super().__init__(model, None)
        reach, layouts = recipe.reach, (self.column_layout, self.row_layout)
        n_scenarios = max(len(recipe.data.scenarios), 1)
        if self.column_layout.n_steps != n_scenarios * len(reach.in_network):
            raise NeedsWholeModel("a variable has snapshots or scenarios that the model has not")
        self._recipe, self._labelling = recipe, Labelling(*layouts, len(reach.in_network))
        rows = rows_of(sample, reach.always_built, *layouts)
        self._checksums = self._labelling.checksums(rows, reach.period_starts, reach)

    def piece(self, steps: range) -> Callable[[], Window]:
        slices = slices_for(steps, self.column_layout, self._recipe.reach)
        with IN_PANDAS:
            recipe = self._recipe.narrowed_to(np.concatenate([own.built for own in slices]))
            return Piece(steps, slices, recipe, self._labelling, *self.read(steps), self.direction)

    def admit(self, reports: Sequence[Any]) -> Places:
        checksums = [own for report in reports for own in report.checksums]
        require_agreement([*self._checksums, *checksums], self.horizon.snapshots)
        return super().admit([report.faults for report in reports])


def network_source(n: pypsa.Network, arguments: dict[str, Any], hook: Hook | None) -> NetworkSource:
    """Do what `n.optimize(**arguments)` does before it solves, but for building PyPSA's rows.

    The hook runs once. After NeedsWholeModel the network is as it was, apart from `n.model`.
    """
    require_known_rows(n)
    restore = restore_point(n)
    try:
        return _source(n, arguments, hook)
    except NeedsWholeModel:
        restore()
        raise


def _source(n: pypsa.Network, arguments: dict[str, Any], hook: Hook | None) -> NetworkSource:
    has_constant = native._resolve_include_objective_constant(
        arguments.get("include_objective_constant")
    )
    for_linopy = arguments.get("model_kwargs")
    for_linopy = dict(
        pypsa.options.params.optimize.model_kwargs if for_linopy is None else for_linopy
    )
    for_rows = {name: arguments[name] for name in _FOR_ROWS if name in arguments} | for_linopy
    for_linopy.pop("meshed_threshold", None)
    window = _prepare(n, arguments)
    losses = for_rows.get("transmission_losses")
    reach = Reach.of(n, window.network_index, _are_secants(losses))
    recipe = Recipe(NetworkData.of(n), np.arange(len(n.snapshots)), reach, for_rows)
    sample = recipe.model_of(reach.always_built)
    _require_windows(sample)

    n._optimize_window, snapshots = window, window.model_index
    n._model = model = BareModel(**{"force_dim_names": True, **for_linopy})
    model.parameters = model.parameters.assign(snapshots=snapshots)
    with native.suppress_semantics_warnings():
        add_variables(n, snapshots, bool(losses))
        add_empty_rows(model, sample)
        native.define_objective(n, snapshots, has_constant, [])
    try:
        if hook is not None:
            with rows_out_of_reach(model, list(sample.constraints)):
                hook(n, snapshots)
        if n.model is not model:
            raise NeedsWholeModel("extra_functionality makes a model of its own")
        _require_windows(model)
        return NetworkSource(model, recipe, sample)
    except NeedsWholeModel:
        recipe.data.restore_series(n)
        raise


def _prepare(n: pypsa.Network, arguments: dict[str, Any]) -> Any:
    """Check the network and find its topology, as a build does. Returns PyPSA's snapshot window."""
    n._multi_invest = int(arguments.get("multi_investment_periods", False))
    n._linearized_uc = int(arguments.get("linearized_unit_commitment", False))
    n._committable_big_m = arguments.get("committable_big_m")
    n.consistency_check(strict=["unknown_buses", "maintenance", "phase_shift_bounds"])
    snapshots: pd.Index = native.as_index(n, arguments.get("snapshots"), "snapshots")
    if snapshots.empty or not snapshots.is_unique:
        raise NeedsWholeModel("there are no snapshots, or one comes twice")
    representation = pypsa.options.optimization.model_snapshot_index
    window = native.SnapshotWindow.build(n, snapshots, representation)
    method = {name: arguments[name] for name in arguments.keys() & {"cycle_basis_method"}}
    n.calculate_dependent_values()
    for period, _ in window.iter_periods():
        n.cycle_matrix(investment_period=period, apply_weights=True, **method)
    return window


def _are_secants(losses: Any) -> bool:
    return losses is True or (isinstance(losses, dict) and losses.get("mode") != "tangents")


def _require_windows(model: linopy.Model) -> None:
    if reason := why_not_in_windows(model):
        raise NeedsWholeModel(reason)
