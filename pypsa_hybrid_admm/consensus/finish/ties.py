"""Which values of an optimum are not unique, by a random move along its optimal face.

The last factor projects the move onto the rows that hold there. What they determine loses its
share, and so stays out of the program that breaks the ties. A value that is wrongly taken for tied
only makes that program larger.
"""

from __future__ import annotations

import numpy as np

from ...problem.program import EQUAL, Point
from ...support.arrays import Flags, Floats
from ..second_order.interface import COLUMNS, ROWS, NewtonSystem
from ..second_order.parameters import MOST_PASSES, TIED_COLUMN, TIED_ROW


def tied_columns(system: NewtonSystem, point: Point) -> Floats:
    """A direction along the face, which is zero in every column that is unique."""
    program = system.program
    room = np.minimum(point.x - program.lower, program.upper - point.x)
    room[program.is_quadratic] = 0.0
    is_active = (program.sense == EQUAL) | (point.duals != 0)
    return _projected(system, COLUMNS, room, is_active, seed=0)


def tied_rows(system: NewtonSystem, point: Point) -> Flags:
    """One move can leave a tied price below the threshold by chance, but hardly two."""
    program = system.program
    room = np.where(program.sense == EQUAL, np.inf, abs(point.duals))
    is_inside = (program.lower < point.x) & (point.x < program.upper)
    is_tied = _projected(system, ROWS, room, is_inside, seed=0) != 0
    if program.team.any(is_tied.any()):
        is_tied |= _projected(system, ROWS, room, is_inside, seed=1) != 0
    return is_tied


def _projected(system: NewtonSystem, half: int, room: Floats, is_held: Flags, seed: int) -> Floats:
    """The factor weighs each value by its room, so the move must be of that size too."""
    program, size = system.program, np.minimum(room, 1.0)
    places, times, least = (
        (program.columns, program.activity, TIED_COLUMN)
        if half == COLUMNS
        else (program.rows, program.charges, TIED_ROW)
    )
    random = np.random.default_rng([seed, places.team.rank])
    move, count = places.agreed(random.uniform(-1, 1, len(size))) * size, np.inf
    # Each pass removes more of what the proximal term has left. A tie stays.
    for _ in range(MOST_PASSES):
        move -= system.response(half, times(move) * is_held)
        is_tied = (abs(move) > least * size) & (size > 0)
        before, count = count, places.total(is_tied)
        if not 0 < count < 0.99 * before:
            break
    return np.where(is_tied, move, 0.0)
