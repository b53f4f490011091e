import threading

import numpy as np
import pytest

import pypsa_hybrid_admm as admm
from example_networks import ring
from pypsa_hybrid_admm.solver import entry
from pypsa_hybrid_admm.support.together import second_core, together


def test_a_thread_is_started_only_where_it_is_allowed():
    def threads():
        return len(set(together(threading.get_ident, threading.get_ident)))

    with second_core(True):
        assert threads() == 2
        assert together(threads, threads) == (1, 1)
    assert threads() == 1


def test_errors_and_their_settings_cross_the_thread():
    with second_core(True), np.errstate(divide="raise"), pytest.raises(FloatingPointError):
        together(lambda: None, lambda: 1 / np.zeros(1))


def test_the_second_core_changes_no_bit_of_the_plan(monkeypatch):
    model, plans = ring.build(2, 96).optimize.create_model(include_objective_constant=False), []
    for fewest in (10**9, 0):
        monkeypatch.setattr(entry, "FEWEST_COLUMNS_FOR_A_THREAD", fewest)
        assert admm.solve(model, n_workers=2) == ("ok", "optimal")
        plans.append(model.matrices.sol.copy())
    np.testing.assert_array_equal(*plans)
