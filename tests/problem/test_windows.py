"""A built model, read one window at a time."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pypsa_hybrid_admm.problem.reading import blocks, naming
from pypsa_hybrid_admm.problem.reading.admission import require_convex_numbers
from pypsa_hybrid_admm.problem.reading.extraction import extract
from pypsa_hybrid_admm.problem.reading.windows import ModelSource, why_not_in_windows

from ..helpers.windows import assert_windows_are, dealt, runs_of
from .test_blocks import odd_model

pytestmark = pytest.mark.filterwarnings("ignore:Variable .p. has absent slots")
TIME = pd.RangeIndex(6, name="snapshot")


def shop(order=("make", "keep"), time=TIME):
    """A maximisation in scenarios, with a budget and rows that reach back."""
    model, cases = linopy.Model(), pd.Index(["dry", "wet"], name="scenario")
    goods = pd.Index(["a", "b"], name="good")
    coords = {"make": [goods, time, cases], "keep": [cases, time]}
    for name in order:
        model.add_variables(0, 9, coords=coords[name], name=name)
    make, keep, size = model["make"], model["keep"], model.add_variables(0, 4, name="size")
    price = xr.DataArray(np.random.default_rng(0).uniform(1, 2, make.shape), coords["make"])
    rows = {"make": make.sum("good") + keep.roll(snapshot=2) <= size, "keep": keep.sum() >= 3}
    for name in order:
        model.add_constraints(rows[name], name=name)
    model.add_objective((price * make).sum() - 0.3 * size, sense="max")
    return model


def curved_shop():
    model = shop()
    squares = (0.7 * model["keep"] * model["keep"]).sum()
    model.add_objective(-squares + model.objective.expression, overwrite=True, sense="max")
    return model


def reports(source):
    return [source.piece(steps)().report for steps in (range(5), range(5, 12))]


@pytest.mark.parametrize("make", [odd_model, shop, curved_shop])
def test_windows_hold_the_whole_model(make, monkeypatch):
    whole, source = extract(make(), None).program, ModelSource(make(), None)
    assert why_not_in_windows(source.model) is None
    assert source.n_columns == whole.n_columns
    monkeypatch.setattr(blocks, "TERMS_PER_SLAB", 7)
    for count in (1, 2, 3, 30):
        assert_windows_are(whole, source, runs_of(source, np.random.default_rng(count), count))


def test_places_do_not_depend_on_the_order_of_the_blocks():
    first, second = (
        extract(shop(order), None, True) for order in (("make", "keep"), ("keep", "make"))
    )
    for kind in ("columns", "rows"):
        ours, theirs = getattr(first.program, kind), getattr(second.program, kind)
        np.testing.assert_array_equal([ours.series, ours.step], [theirs.series, theirs.step])
    # Older checkpoints were presolved with the two series of "make" first.
    series = first.with_series_in_model_order(first.program).columns.series
    assert series[np.argsort(first.column_labels)].tolist() == np.repeat(range(4), 12)[:37].tolist()


@pytest.mark.parametrize("has_prices", [True, False])
def test_a_solution_in_parts_lands_as_highs_leaves_it(has_prices):
    solved, source = shop(), ModelSource(shop(), None)
    solved.solve(solver_name="highs", log_to_console=False)
    whole, x = extract(solved, None).program, solved.matrices.sol
    parts = dealt(whole, x, -solved.matrices.dual if has_prices else None, [range(7), range(7, 12)])
    assert source.assign(parts, whole.objective(x), "optimal") == ("ok", "optimal")
    assert source.model.objective.value == pytest.approx(solved.objective.value)
    for name, variable in solved.variables.items():
        xr.testing.assert_identical(source.model[name].solution, variable.solution)
    for name, rows in source.model.constraints.items():
        assert ("dual" in rows) == has_prices
        if has_prices:
            xr.testing.assert_identical(rows.dual, solved.constraints[name].dual)


def test_places_are_named_as_in_the_whole_model():
    whole, source, some = extract(shop(), None), ModelSource(shop(), None), np.array([12, 7, 0])
    rows, columns = whole.program.rows[some], whole.program.columns[some]
    assert source.row_layout.labels(rows).tolist() == whole.row_labels[some].tolist()
    lines = naming.name_places(source.column_layout, columns)
    assert "'make' at 'b', 0, 'dry'; 'a', 3, 'wet';" in lines[0]


@pytest.mark.parametrize("fault", ["infinite", "concave"])
def test_windows_are_refused_as_the_whole_model_is(fault):
    model = shop()
    keep = model["keep"]
    if fault == "infinite":
        model.add_constraints(keep == np.inf, name="endless")
        model.add_constraints(keep.sum() == np.inf, name="total")
    else:
        model.add_objective((keep * keep).sum(), overwrite=True, sense="max")
    with pytest.raises(ValueError, match=r"and 9 more") as whole:
        require_convex_numbers(extract(model, None))
    source = ModelSource(model, None)
    with pytest.raises(ValueError, match=r"and 9 more") as in_windows:
        source.admit(reports(source))
    assert str(in_windows.value) == str(whole.value)


def test_crossed_bounds_are_found_once():
    model = shop()
    model.add_variables(2, 1, name="odd")
    source = ModelSource(model, None)
    assert naming.name_places(source.column_layout, source.admit(reports(source))) == ["'odd'"]


def test_a_term_in_a_removed_variable_is_refused():
    model = shop()
    model.variables.remove("size")
    with pytest.raises(ValueError, match="no longer part of the model"):
        extract(model, None)


def test_what_needs_the_whole_model_is_named():
    whole_numbers, products = shop(), shop()
    whole_numbers.add_variables(binary=True, name="open")
    assert why_not_in_windows(whole_numbers) == "the variable 'open' is binary"
    products.add_objective((products["keep"] * products["size"]).sum(), overwrite=True)
    assert "products of different variables" in why_not_in_windows(products)
