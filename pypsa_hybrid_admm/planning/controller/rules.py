"""The dispatch rules. A step is decided from the present alone, and from the day's tariff.

The loop is compiled: a search for margins runs some hundred years, at 80 ms each in Python.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels import kernel, subroutine
from ..features.gensets.controller import LineUps

# After an outage, backup is restored within this time even if that raises the month's peak.
_REFILL_HOURS = 24
_ROUNDING, _NEED_TOLERANCE = 1e-12, 1e-9


class Steps(NamedTuple):
    """What the controller knows in each step. Powers are in MW."""

    net: np.ndarray
    """The load less the renewables' output."""
    firm_need: np.ndarray
    outage: np.ndarray
    month: np.ndarray
    import_limit: np.ndarray
    export_limit: np.ndarray
    gensets_may_run: np.ndarray
    grid_is_dear: np.ndarray
    """Whether a genset at full load is cheaper."""
    storage_first: np.ndarray
    grid_charges: np.ndarray


class Stores(NamedTuple):
    """The fields of each `Battery`."""

    capacity: np.ndarray
    floor: np.ndarray
    backup: np.ndarray
    charge: np.ndarray
    delivery: np.ndarray
    efficiency: np.ndarray
    retention: np.ndarray


class State(NamedTuple):
    """For each storage: its MWh, and the MW that it can give, give above its backup, and take."""

    levels: np.ndarray
    can_give: np.ndarray
    can_spare: np.ndarray
    can_take: np.ndarray


class Policy(NamedTuple):
    hours: float
    cycle_charging: bool
    setpoint: float
    """MWh in all storage."""
    shaves_peaks: bool


class Run(NamedTuple):
    """By step, and for storage and gensets by kind in the plant's order."""

    levels: np.ndarray
    storage: np.ndarray
    """MW into the bus; negative while charging."""
    gensets: np.ndarray
    running: np.ndarray
    imported: np.ndarray
    exported: np.ndarray
    dumped: np.ndarray
    shed: np.ndarray


@kernel
def run_steps(
    steps: Steps, stores: Stores, fleet: LineUps, policy: Policy, state: State, first: int, run: Run
) -> None:
    """Fill `run` from step `first` on. The state goes from that before it to that at the end."""
    levels, can_give, can_spare, can_take = state
    hours, count = policy.hours, len(levels)
    peak, month, charging = 0.0, -1, False
    for t in range(first, len(steps.net)):
        net, limit = steps.net[t], steps.import_limit[t]
        if steps.month[t] != month:
            peak, month = 0.0, steps.month[t]

        give = spare = room = to_refill = held = backup = 0.0
        for s in range(count):
            levels[s] *= stores.retention[s]
            level, out, into = (
                levels[s],
                stores.efficiency[s] / hours,
                1 / (stores.efficiency[s] * hours),
            )
            can_give[s] = max(0.0, min(stores.delivery[s], (level - stores.floor[s]) * out))
            can_spare[s] = max(0.0, min(stores.delivery[s], (level - stores.backup[s]) * out))
            can_take[s] = max(0.0, min(stores.charge[s], (stores.capacity[s] - level) * into))
            if stores.backup[s] > stores.floor[s] and level < stores.backup[s]:
                to_refill += min(stores.charge[s], (stores.backup[s] - level) * into)
            give, spare, room = give + can_give[s], spare + can_spare[s], room + can_take[s]
            held, backup = held + level, backup + stores.backup[s] - stores.floor[s]
        ahead = spare if steps.storage_first[t] else 0.0

        if steps.outage[t]:
            # Nobody knows how long it will last, so the gensets go first and fill the storage.
            need = target = net + room if net > 0 else 0.0
        else:
            need = target = net - ahead if steps.grid_is_dear[t] else net - spare - limit
            charging = charging and net > 0 and held < policy.setpoint - _ROUNDING
            if charging:
                need = max(need, net - limit, _ROUNDING)
            if policy.cycle_charging and need > 0:
                target, charging = net + room, True
        need = max(need, steps.firm_need[t] - give - limit)
        if not steps.gensets_may_run[t]:
            need, target, charging = 0.0, 0.0, False
        missing = net - _run_gensets(fleet, need, target, t, t > first, run)

        imported = exported = dumped = shed = delivered = stored = 0.0
        if missing > 0:
            # In turn: storage that goes first, the grid up to the month's peak, the rest of the
            # spare storage, the rest of the grid, and the backup.
            free = min(limit, peak) if policy.shaves_peaks else limit
            delivered = min(missing, max(ahead, min(spare, missing - free)))
            imported = min(limit, missing - delivered)
            delivered = min(give, missing - imported)
            shed = missing - imported - delivered
        else:
            stored = min(room, -missing)
            exported = min(steps.export_limit[t], -missing - stored)
            dumped = -missing - stored - exported
        cheap = steps.grid_charges[t]
        if limit > 0 and delivered <= _ROUNDING and (cheap or to_refill > 0):
            more = min((room if cheap else to_refill) - stored, limit - imported)
            if policy.shaves_peaks:
                more = min(more, max(peak - imported, min(backup / _REFILL_HOURS, to_refill)))
            if more > 0:
                imported, stored = imported + more, stored + more
        peak = max(peak, imported)

        from_backup = max(0.0, delivered - spare)
        delivered -= from_backup
        for s in range(count):
            given = min(delivered, can_spare[s])
            deeper = min(from_backup, can_give[s] - given)
            taken = min(stored, can_take[s])
            delivered, from_backup, stored = delivered - given, from_backup - deeper, stored - taken
            efficiency = stores.efficiency[s]
            levels[s] += hours * (taken * efficiency - (given + deeper) / efficiency)
            run.levels[t, s], run.storage[t, s] = levels[s], given + deeper - taken
        run.imported[t], run.exported[t] = imported, exported
        run.dumped[t], run.shed[t] = dumped, shed


@subroutine
def _run_gensets(
    fleet: LineUps, need: float, target: float, t: int, ramps: bool, run: Run
) -> float:
    """Start the line-up that covers the need, or else all units, and return their output.

    Each kind gives its minimum, and then the cheapest first until the target is met.
    """
    row = 0
    while row < len(fleet.covers) - 1 and fleet.covers[row] < need - _NEED_TOLERANCE:
        row += 1
    output = 0.0
    for g in range(len(fleet.ramp_up)):
        low = fleet.lowest[row, g]
        if ramps:
            low = max(low, run.gensets[t - 1, g] - fleet.ramp_down[g])
        run.gensets[t, g], run.running[t, g] = low, fleet.running[row, g]
        output += low
    for g in range(len(fleet.ramp_up)):
        high = fleet.highest[row, g]
        if ramps:
            high = min(high, run.gensets[t - 1, g] + fleet.ramp_up[g])
        more = max(0.0, min(target - output, high - run.gensets[t, g]))
        run.gensets[t, g] += more
        output += more
    return output
