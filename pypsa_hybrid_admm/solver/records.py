"""What a solve leaves behind besides its solution: plain JSON, and xarray views of it."""

from __future__ import annotations

import json
import math
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from ..problem.horizon import Chunks, Horizon
from ..runtime.progress import Round

KEY = "admm"
VERSION = 1


def plain(value: Any) -> Any:
    """JSON has no infinity and no NaN; they become null."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | np.ndarray):
        return [plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def store(model: linopy.Model, summary: dict[str, Any], rounds: list[Round]) -> None:
    columns = {name: [dict(record)[name] for record in rounds] for name in Round.__annotations__}
    record = plain({"version": VERSION, **summary, "history": columns})
    model.parameters.attrs[KEY] = json.dumps(record)


def amend(model: linopy.Model, **facts: Any) -> None:
    model.parameters.attrs[KEY] = json.dumps(summary(model) | plain(facts))


def describe_chunks(horizon: Horizon, chunks: Chunks, runs: list[range]) -> dict[str, Any]:
    scenario, start = np.divmod(chunks.edges[:-1], len(horizon.snapshots))
    return {
        "scenario": scenario,
        "start": start,
        "stop": start + np.diff(chunks.edges),
        "worker": np.repeat(np.arange(len(runs)), [len(run) for run in runs]),
    }


def of_model(model: linopy.Model) -> dict[str, Any] | None:
    text = model.parameters.attrs.get(KEY)
    return None if text is None else dict(json.loads(text))


def summary(source: Any) -> dict[str, Any]:
    """The record of a linopy model's latest solve, or of the plan that is on a network."""
    record = of_model(source) if isinstance(source, linopy.Model) else _of_network(source)
    if record is None:
        raise ValueError(
            "There is no record of a solve here, or the plan is another solver's. Run "
            "optimize_admm() or solve() first. A failed solve leaves its record with n.model."
        )
    return record


def _of_network(n: Any) -> dict[str, Any] | None:
    """A network without any plan gives the record of its latest attempt."""
    stored, objective = getattr(n, "meta", {}).get(KEY), getattr(n, "_objective", None)
    # A program that does not import us leaves our record beside its own plan.
    if stored and (objective is None or math.isclose(stored["objective"], objective)):
        return dict(stored)
    # A workflow may have replaced n.meta.
    latest = None if getattr(n, "_model", None) is None else of_model(n.model)
    return latest if latest and (objective is None or latest["status"] == "ok") else None


def history(source: Any) -> xr.Dataset:
    """The rounds of a network's plan, or of a model's latest solve, over dimension `round`."""
    table = pd.DataFrame(summary(source)["history"], dtype=float).astype({"round": int})
    return table.set_index("round").to_xarray()


def chunk_layout(source: Any) -> xr.Dataset:
    """For each `chunk`: its worker, and the positions of its scenario and its snapshots."""
    return pd.DataFrame(summary(source)["layout"]).rename_axis("chunk").to_xarray()


def nearest_budgets(source: Any) -> pd.DataFrame:
    """After an infeasible solve: the `nearest` values of budgets, beside the `given` ones.

    The rows of any one `remedy` together make the model feasible.
    """
    model = source if isinstance(source, linopy.Model) else getattr(source, "_model", None)
    remedies = summary(source if model is None else model).get("nearest_budgets", [])
    rows = [{"remedy": count, **move} for count, moves in enumerate(remedies) for move in moves]
    return pd.DataFrame(rows, columns=["remedy", "constraint", "at", "given", "nearest"])
