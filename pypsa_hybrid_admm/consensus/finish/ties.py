"""Which values of an optimum are not unique, by a random move along its optimal face.

The last factor projects the move onto the rows that hold there. What they determine loses its
share, and so stays out of the program that breaks the ties. A value that is wrongly taken for tied
only makes that program larger.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...problem.program import EQUAL, Places, Point
from ...support.arrays import Flags, Floats
from ..second_order.interface import COLUMNS, ROWS, NewtonSystem
from ..second_order.parameters import MOST_PASSES, TIED


def tied_columns(system: NewtonSystem, point: Point) -> Floats:
    """A direction along the face, which is zero in every column that is unique."""
    program = system.program
    room = np.minimum(point.x - program.lower, program.upper - point.x)
    room[program.is_quadratic] = 0.0
    is_active = (program.sense == EQUAL) | (point.duals != 0)
    return _projected(system, COLUMNS, program.columns, program.activity, room, is_active)


def tied_rows(system: NewtonSystem, point: Point) -> Flags:
    program = system.program
    room = np.where(program.sense == EQUAL, np.inf, abs(point.duals))
    is_inside = (program.lower < point.x) & (point.x < program.upper)
    return _projected(system, ROWS, program.rows, program.charges, room, is_inside) != 0


def _projected(
    system: NewtonSystem,
    half: int,
    places: Places,
    times: Callable[[Floats], Floats],
    room: Floats,
    is_held: Flags,
) -> Floats:
    """The factor weighs each value by its room, so the move must be of that size too."""
    size = np.minimum(room, 1.0)
    move = places.agreed(np.random.default_rng(places.team.rank).uniform(-1, 1, len(size))) * size
    count = np.inf
    # Each pass removes more of what the proximal term has left. A tie stays.
    for _ in range(MOST_PASSES):
        move -= system.response(half, times(move) * is_held)
        is_tied = (abs(move) > TIED * size) & (size > 0)
        if 0.999 * count <= (count := places.total(is_tied)):
            break
    return np.where(is_tied, move, 0.0)
