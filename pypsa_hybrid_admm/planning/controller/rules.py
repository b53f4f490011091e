"""The dispatch rules. A step is decided from the present, earlier days and the day's tariff.

The loop is compiled: a search for margins runs some hundred years, at 80 ms each in Python.
"""

from typing import NamedTuple

import numpy as np

from ...support.kernels import kernel, subroutine
from ..features.gensets.controller import LineUps
from ..features.outages.controller import Tank
from ..features.tariff.controller import Signals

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
    signals: Signals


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


class Totals(NamedTuple):
    """Of all storage in one step. The first four are MW, and the others MWh."""

    give: float
    spare: float
    room: float
    to_refill: float
    held: float
    usable: float
    """What it holds above its floor."""
    backup: float
    empty: float


class Policy(NamedTuple):
    hours: float
    cycle_charging: bool
    setpoint: float
    """MWh in all storage."""
    shaves_peaks: bool
    tank: Tank
    period_peaks: np.ndarray
    """Space for the month's highest import in each period of the day."""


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
    hours, signals, period_peaks = policy.hours, steps.signals, policy.period_peaks
    peak, month, charging, fuel = 0.0, -1, False, policy.tank.litres
    for t in range(first, len(steps.net)):
        net, limit, period = steps.net[t], steps.import_limit[t], signals.demand_period[t]
        if steps.month[t] != month:
            peak, month = 0.0, steps.month[t]
            for each in range(len(period_peaks)):
                period_peaks[each] = 0.0
        # The import that raises no peak that is billed.
        unbilled = min(limit, max(peak, signals.likely_peak[t])) if policy.shaves_peaks else limit
        if period >= 0:
            unbilled = min(unbilled, max(period_peaks[period], signals.likely_period_peak[t]))

        storage = storage_now(stores, state, hours)
        give, spare, room, to_refill = storage.give, storage.spare, storage.room, storage.to_refill
        ahead = spare if signals.storage_first[t] else 0.0
        if signals.steps_left[t] > 0:
            to_spread = storage.usable - storage.backup - signals.kept_for_peaks[t]
            ahead = max(
                0.0, min(ahead, to_spread * stores.efficiency[0] / (hours * signals.steps_left[t]))
            )

        crowding = (signals.sun_room[t] - storage.empty) / hours
        if crowding > _ROUNDING and net > 0:
            ahead = max(ahead, min(spare, net, crowding * stores.efficiency[0]))

        firm = steps.firm_need[t] - give - limit
        if steps.outage[t]:
            output, fuel = gensets_in_outage(
                fleet, policy.tank, storage, net, firm, fuel, hours, t, t > first, run
            )
        else:
            need = target = net - ahead if steps.grid_is_dear[t] else net - spare - limit
            charging = charging and net > 0 and storage.held < policy.setpoint - _ROUNDING
            if charging:
                need = max(need, net - limit, _ROUNDING)
            if policy.cycle_charging and need > 0:
                target, charging = net + room, True
            need = max(need, firm)
            if not steps.gensets_may_run[t]:
                need, target, charging = 0.0, 0.0, False
            output, fuel = _run_gensets(fleet, need, target, t, t > first, run), policy.tank.litres
        missing = net - output

        # What storage may take from the grid, or from surplus that could be sold.
        wanted = to_refill
        if signals.grid_charges[t]:
            beside_sun = (storage.empty - signals.sun_room[t]) / (stores.efficiency[0] * hours)
            wanted = max(wanted, min(room, beside_sun) if signals.sun_room[t] > 0 else room)

        imported = exported = dumped = shed = delivered = stored = 0.0
        if missing > 0:
            # In turn: storage that goes first, the grid up to the month's peak, the rest of the
            # spare storage, the rest of the grid, and the backup.
            delivered = min(missing, max(ahead, min(spare, missing - unbilled)))
            imported = min(limit, missing - delivered)
            delivered = min(give, missing - imported)
            shed = missing - imported - delivered
        else:
            stored = min(room, -missing)
            if signals.export_first[t]:
                stored = min(stored, max(wanted, -missing - steps.export_limit[t]))
            exported = min(steps.export_limit[t], -missing - stored)
            dumped = -missing - stored - exported
        if signals.storage_sells[t] and stored == 0:
            sold = max(0.0, min(ahead - delivered, steps.export_limit[t] - exported))
            delivered, exported = delivered + sold, exported + sold
        if limit > 0 and delivered <= _ROUNDING:
            slowly = min(storage.backup / _REFILL_HOURS, to_refill)
            more = min(wanted - stored, limit - imported, max(unbilled - imported, slowly))
            if more > 0:
                imported, stored = imported + more, stored + more
        peak = max(peak, imported)
        if period >= 0:
            period_peaks[period] = max(period_peaks[period], imported)

        move_storage(stores, state, hours, delivered, spare, stored, t, run)
        run.imported[t], run.exported[t] = imported, exported
        run.dumped[t], run.shed[t] = dumped, shed


@subroutine
def storage_now(stores: Stores, state: State, hours: float) -> Totals:
    """Take off a step's standing loss, and work out what each storage and all of them can do."""
    levels, can_give, can_spare, can_take = state
    give = spare = room = to_refill = held = usable = backup = empty = 0.0
    for s in range(len(levels)):
        levels[s] *= stores.retention[s]
        level, out = levels[s], stores.efficiency[s] / hours
        into = 1 / (stores.efficiency[s] * hours)
        can_give[s] = max(0.0, min(stores.delivery[s], (level - stores.floor[s]) * out))
        can_spare[s] = max(0.0, min(stores.delivery[s], (level - stores.backup[s]) * out))
        can_take[s] = max(0.0, min(stores.charge[s], (stores.capacity[s] - level) * into))
        if stores.backup[s] > stores.floor[s] and level < stores.backup[s]:
            to_refill += min(stores.charge[s], (stores.backup[s] - level) * into)
        give, spare, room = give + can_give[s], spare + can_spare[s], room + can_take[s]
        held, usable = held + level, usable + level - stores.floor[s]
        backup, empty = (
            backup + stores.backup[s] - stores.floor[s],
            empty + stores.capacity[s] - level,
        )
    return Totals(give, spare, room, to_refill, held, usable, backup, empty)


@subroutine
def move_storage(
    stores: Stores,
    state: State,
    hours: float,
    delivered: float,
    spare: float,
    stored: float,
    t: int,
    run: Run,
) -> None:
    """Share a delivery and a charge among the storages. Backups are drawn on last."""
    levels, can_give, can_spare, can_take = state
    from_backup = max(0.0, delivered - spare)
    delivered -= from_backup
    for s in range(len(levels)):
        given = min(delivered, can_spare[s])
        deeper = min(from_backup, can_give[s] - given)
        taken = min(stored, can_take[s])
        delivered, from_backup, stored = delivered - given, from_backup - deeper, stored - taken
        efficiency = stores.efficiency[s]
        levels[s] += hours * (taken * efficiency - (given + deeper) / efficiency)
        run.levels[t, s], run.storage[t, s] = levels[s], given + deeper - taken


@subroutine
def gensets_in_outage(
    fleet: LineUps,
    tank: Tank,
    storage: Totals,
    net: float,
    firm: float,
    fuel: float,
    hours: float,
    t: int,
    ramps: bool,
    run: Run,
) -> tuple[float, float]:
    """Run the gensets for a step without the grid. Returns their output and the litres left."""
    above = (storage.usable - tank.storage_kept) / hours
    from_storage = max(-storage.room, min(storage.give, above * tank.efficiency))
    target = net - from_storage if net > 0 else 0.0
    output = _run_gensets(fleet, max(target, firm), target, t, ramps, run)
    burnt = 0.0
    for g in range(len(tank.per_mwh)):
        burnt += hours * (
            tank.per_mwh[g] * run.gensets[t, g] + tank.per_unit[g] * run.running[t, g]
        )
    if burnt <= fuel:
        return output, fuel - burnt
    # The tank runs dry within the step.
    for g in range(len(tank.per_mwh)):
        run.gensets[t, g] *= fuel / burnt
        run.running[t, g] *= fuel / burnt
    return output * fuel / burnt, 0.0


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
