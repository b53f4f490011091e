import numpy as np
import pytest
import scipy.sparse as sp

import pypsa_hybrid_admm as admm
from example_networks import ring
from pypsa_hybrid_admm.problem import sparse
from pypsa_hybrid_admm.problem.reading import blocks
from pypsa_hybrid_admm.solver import entry
from pypsa_hybrid_admm.support import parts
from pypsa_hybrid_admm.support.together import client_threads

SHAPES = [(length, share) for length in (0, 5, 8, 61) for share in (0.0, 0.1, 0.6, 1.0)]


@pytest.fixture
def short_parts(monkeypatch):
    monkeypatch.setattr(parts, "LONGEST_PART", 7)
    with client_threads(3):
        yield


@pytest.mark.usefixtures("short_parts")
@pytest.mark.parametrize(("length", "share"), SHAPES)
def test_arrays_in_parts_are_numpys(length, share):
    random = np.random.default_rng(length)
    values, keep = random.normal(size=length), random.random(length) < share
    signs, order = np.sign(values).astype(np.int8), random.permutation(length)

    def same(ours, theirs):
        np.testing.assert_array_equal(ours, theirs, strict=True)

    for selection in (keep, order):
        for ours, array in zip(
            parts.select(selection, values, signs), (values, signs), strict=True
        ):
            same(ours, array[selection])
    same(parts.elementwise(np.multiply, signs, keep), signs * keep)
    same(parts.spread(values[keep], keep), np.where(keep, values, 0.0))
    same(parts.positions(keep), np.where(keep, keep.cumsum() - 1, -1).astype(np.int32))


@pytest.mark.usefixtures("short_parts")
@pytest.mark.parametrize(("length", "share"), SHAPES)
def test_matrices_in_parts_are_scipys(length, share):
    random = np.random.default_rng(length)
    dense = random.normal(size=(length, 23)) * (random.random((length, 23)) < 0.15)
    matrix, x, start = sp.csr_array(dense), random.normal(size=23), random.normal(size=length)
    rows, columns = random.random(length) < share, random.random(23) < 0.7

    for kept, expected in (
        ((rows, columns), dense[rows][:, columns]),
        ((rows, None), dense[rows]),
        ((None, columns), dense[:, columns]),
    ):
        np.testing.assert_array_equal(sparse.submatrix(matrix, *kept).toarray(), expected)
    row, column = np.nonzero(dense * columns)
    found = sparse.entries_in(matrix, columns)
    np.testing.assert_array_equal(found, [row, column, dense[row, column]])
    np.testing.assert_array_equal(sparse.times(matrix, x), matrix @ x)
    np.testing.assert_allclose(sparse.minus_product(start, matrix, x), start - dense @ x)
    np.testing.assert_allclose(sparse.sizes_times(matrix, x), abs(dense) @ abs(x))

    mirrored = sp.csr_array((matrix.data.copy(), 22 - matrix.indices, matrix.indptr), matrix.shape)
    sparse.sort_rows(mirrored)
    np.testing.assert_array_equal(mirrored.indices, sp.csr_array(dense[:, ::-1]).indices)
    np.testing.assert_array_equal(mirrored.toarray(), dense[:, ::-1])


def test_parts_give_the_optimum_and_threads_change_no_bit_of_it(monkeypatch):
    model, results = ring.build(2, 96).optimize.create_model(include_objective_constant=False), []
    model.solve(solver_name="highs", log_to_console=False)
    optimum = model.objective.value
    monkeypatch.setattr(parts, "LONGEST_PART", 200)
    monkeypatch.setattr(blocks, "TERMS_PER_SLAB", 200)
    for fewest in (10**9, 0):
        monkeypatch.setattr(entry, "FEWEST_COLUMNS_FOR_A_THREAD", fewest)
        assert admm.solve(model, n_workers=2) == ("ok", "optimal")
        assert model.objective.value == pytest.approx(optimum, rel=1e-9)
        results.append(np.r_[model.matrices.sol, model.matrices.dual])
    np.testing.assert_array_equal(*results)
