"""What is done to a program's numbers before the rounds: its stocks and its units."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from pypsa_hybrid_admm.problem.presolve.stocks import without_stocks
from pypsa_hybrid_admm.problem.scaling import scale

from ..helpers.block_programs import program_of

STEPS = 12
NOW, BEFORE = sp.eye_array(STEPS), sp.eye_array(STEPS, k=-1)


def with_store(level, kept):
    """A store that keeps this share of its level, what is drawn from it, and a plant."""
    first = np.r_[level, np.zeros(STEPS - 1)]
    blocks = [[NOW - kept * BEFORE, NOW, None], [None, NOW, NOW]]
    return program_of(blocks, [0, 0], [first, 3], [0, 25, 90], [0, 0, 0], [1e9, 5, 5], STEPS)[0]


def test_a_stock_is_counted_from_its_first_level():
    centred, origin = without_stocks(with_store(1e8, kept=1.0))
    np.testing.assert_array_equal(origin, np.repeat([1e8, 0, 0], STEPS))
    np.testing.assert_array_equal(centred.rhs, np.repeat([0, 3], STEPS))


@pytest.mark.parametrize(("level", "kept"), [(0.0, 1.0), (1e8, 0.99)])
def test_an_empty_or_leaking_store_is_no_stock(level, kept):
    program = with_store(level, kept)
    centred, origin = without_stocks(program)
    assert centred is program and origin is None


def test_scaling_undoes_a_change_of_units_and_bears_empty_rows_and_columns():
    rng = np.random.default_rng(0)
    dense = rng.uniform(0.5, 2, (STEPS, STEPS)) * (rng.random((STEPS, STEPS)) < 0.6)
    dense[3] = dense[:, 5] = 0.0
    program, _ = program_of([[sp.csr_array(dense)]], [0], [1], [1], [0], [9], STEPS)
    rows, columns = 10.0 ** rng.integers(-6, 7, (2, STEPS))
    scaled = scale(replace(program, matrix=sp.csr_array(rows[:, None] * dense * columns)))
    entries = scaled.program.matrix.data
    assert entries.min() > 1 / 16 and entries.max() < 4
    assert np.isfinite(scaled.node_unit).all()
