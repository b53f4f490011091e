"""Windows of a source against the model read whole."""

import pickle
from itertools import pairwise

import numpy as np

from pypsa_hybrid_admm.problem.program import UNTIMED, entry_rows
from pypsa_hybrid_admm.problem.source import Placed


def runs_of(source, rng, count):
    """Up to `count` runs of steps that cover the horizon."""
    length = source.horizon.n_scenarios * len(source.horizon.snapshots)
    edges = np.unique([0, length, *rng.integers(0, length, count - 1)])
    return [range(*ends) for ends in pairwise(edges.tolist())]


def within(places, steps):
    return (steps.start <= places.step) & (places.step < steps.stop)


def assert_windows_are(whole, source, runs):
    """Each window holds just its share of the whole program, to the last bit."""
    windows = [pickle.loads(pickle.dumps(source.piece(steps)))() for steps in runs]
    assert len(source.admit([window.report for window in windows]).step) == 0
    for steps, window in zip(runs, windows, strict=True):
        program = window.program
        columns = _positions(whole.columns, program.columns)
        rows = _positions(whole.rows, program.rows)
        is_own = within(whole.columns, steps) | (whole.columns.step == UNTIMED)
        is_untimed = whole.rows.step == UNTIMED
        assert sorted(rows) == np.flatnonzero(within(whole.rows, steps) | is_untimed).tolist()
        expected = whole.matrix[rows]
        expected.data[is_untimed[rows][entry_rows(expected)] & ~is_own[expected.indices]] = 0
        expected.eliminate_zeros()
        own = int(is_own.sum())
        assert sorted(columns[:own]) == np.flatnonzero(is_own).tolist()
        assert set(expected.indices) <= set(columns)
        assert program.matrix.has_canonical_format
        assert (program.matrix != expected[:, columns]).nnz == 0
        for name in ("sense", "rhs"):
            np.testing.assert_array_equal(getattr(program, name), getattr(whole, name)[rows])
        for name in ("cost", "lower", "upper"):
            ours, theirs = getattr(program, name)[:own], getattr(whole, name)[columns[:own]]
            np.testing.assert_array_equal(ours, theirs, name)
        curvature = whole.hessian.diagonal()[columns[:own]]
        np.testing.assert_array_equal(program.hessian.diagonal()[:own], curvature)


def dealt(whole, x, duals, runs):
    """A solution in the parts that workers would return. The first has all that is untimed."""
    for steps in runs:
        columns, rows = (
            within(places, steps) | ((places.step == UNTIMED) & (steps.start == 0))
            for places in (whole.columns, whole.rows)
        )
        prices = None if duals is None else Placed(whole.rows[rows], duals[rows])
        yield Placed(whole.columns[columns], x[columns]), prices


def _positions(places, some):
    index = {key: at for at, key in enumerate(zip(places.series, places.step, strict=True))}
    assert len(index) == len(places.step)
    return np.array([index[key] for key in zip(some.series, some.step, strict=True)], int)
