"""How long a design serves the critical load, in an outage that starts in any step."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.battery import Battery
from ...core.horizon import step_hours

# An outage is followed for this long. A design that lasts so long is reported with this figure.
LONGEST_HOURS = 14 * 24
_TOLERANCE = 1e-5


def hours_survived(
    critical: pd.Series,
    renewable: np.ndarray,
    gensets: float,
    batteries: Sequence[Battery],
    levels: np.ndarray,
) -> pd.Series:
    """For each start, the hours until load is shed. `levels` are those at the end of each step.

    All starts advance together, and the horizon's end runs on into its start. As in a named
    outage, gensets go first and charge the storage with what they have to spare.
    """
    hours, count = step_hours(critical), len(critical)
    net = critical.to_numpy() - renewable
    deficit = np.where(net > 0, net - gensets, net)
    steps, tolerance = max(1, round(LONGEST_HOURS / hours)), _TOLERANCE * critical.max()
    survived = np.full(count, steps)
    alive, stored = np.arange(count), np.roll(levels, 1, axis=0).T.copy()
    for index, battery in enumerate(batteries):
        if battery.initial is not None:
            stored[index, 0] = battery.initial
    for elapsed in range(steps if deficit.max() > tolerance else 0):
        missing = deficit[(alive + elapsed) % count]
        for battery, level in zip(batteries, stored, strict=True):
            level *= battery.retention
            give = np.clip(
                (level - battery.floor) * battery.efficiency / hours, 0, battery.delivery
            )
            take = np.clip(
                (battery.capacity - level) / battery.efficiency / hours, 0, battery.charge
            )
            flow = np.clip(missing, -take, give)
            level -= hours * np.where(
                flow > 0, flow / battery.efficiency, flow * battery.efficiency
            )
            missing = missing - flow
        failed = missing > tolerance
        survived[alive[failed]] = elapsed
        alive, stored = alive[~failed], stored[:, ~failed]
    return pd.Series(survived * hours, index=critical.index, name="hours survived")
