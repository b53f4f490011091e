"""Who builds a network's model."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd
import pypsa

from ...runtime.progress import logger
from .refusal import NeedsWholeModel
from .source import Hook, NetworkSource, network_source

_VARIABLES_OF_AN_ASSET = {
    **dict.fromkeys(("Generator", "Link", "Process", "Line", "Transformer"), 1),
    **{"Store": 2, "StorageUnit": 3},
}
_OF_COMMITMENT = 3


def estimated_columns(n: pypsa.Network, snapshots: Any = None) -> int:
    """Without a build. It leaves out capacities, spill, losses and what a hook adds."""
    at_one_snapshot = 0
    for component in n.components.values():
        if (count := _VARIABLES_OF_AN_ASSET.get(component.name)) and not component.static.empty:
            # With scenarios, the table has a row for each.
            static = component.static
            is_committed = static["active"] & static.get("committable", False)
            at_one_snapshot += count * static["active"].sum() + _OF_COMMITMENT * is_committed.sum()
    if not pd.api.types.is_list_like(snapshots):
        snapshots = n.snapshots if snapshots is None else [snapshots]
    return int(at_one_snapshot) * len(snapshots)


def source_for_workers(
    n: pypsa.Network,
    arguments: dict[str, Any],
    hook: Hook | None,
    build: str | None,
    fits_whole: Callable[[int], bool],
) -> NetworkSource | None:
    """None where the client is to build. `arguments` are those of `n.optimize()`.

    By default the workers build a model that does not fit whole, if they can do so exactly.
    """
    if build == "client":
        return None
    if build is None and fits_whole(estimated_columns(n, arguments.get("snapshots"))):
        return None
    try:
        return network_source(n, arguments, hook)
    except NeedsWholeModel as refusal:
        if build is not None:
            raise
        logger.warning(
            "The model may be too large for this process, but the workers cannot build it: %s.",
            refusal.args[0],
        )
        return None
