import pytest

from example_networks import sectors
from pypsa_hybrid_admm.consensus.second_order import parameters, path


def test_sector_coupled_network_has_the_optimum_and_the_co2_price_of_highs():
    n = sectors.build(nodes=2, step=730)
    outcome = n.optimize_admm(extra_functionality=sectors.constraints, **sectors.FOR_MODEL)
    assert outcome == ("ok", "optimal")
    assert n.meta["admm"]["max_violation"] <= 1e-6
    ours = n.objective, n.model.constraints["net zero"].dual.item()
    n.model.solve("highs", io_api="direct", output_flag=False)
    assert ours[0] == pytest.approx(n.model.objective.value, rel=1e-6)
    assert ours[1] == pytest.approx(n.model.constraints["net zero"].dual.item(), rel=1e-4)


def test_shifted_costs_leave_the_optimum_and_the_stores_of_highs(monkeypatch):
    """Only far larger models drift, so this one is told that it does."""
    shifted = []

    def drift(self, *_):
        if self.measure.uncertainty < parameters.DRIFT_BELOW * self.measure.turnover:
            self._is_drifting = True
            shifted.append(True)

    monkeypatch.setattr(path.CentralPath, "_adapt_regularisation", drift)
    n = sectors.build(nodes=2, step=365)
    outcome = n.optimize_admm(extra_functionality=sectors.constraints, **sectors.FOR_MODEL)
    assert outcome == ("ok", "optimal")
    assert shifted
    paid = n.stores.index[n.stores.capital_cost > 0]
    ours = n.objective, n.stores.e_nom_opt[paid].to_numpy()
    n.model.solve("highs", io_api="direct", output_flag=False)
    assert ours[0] == pytest.approx(n.model.objective.value, rel=1e-8)
    sizes = n.model["Store-e_nom"].solution.to_pandas()[paid].to_numpy()
    assert ours[1] == pytest.approx(sizes, rel=1e-4, abs=1e-3)


def test_ties_are_broken_beside_stores_of_terawatt_hours():
    n = sectors.build(nodes=3, step=365)
    n.optimize_admm(extra_functionality=sectors.constraints, chunk_size=3, **sectors.FOR_MODEL)
    assert n.meta["admm"]["polished_chunks"] == n.meta["admm"]["chunks"] == 8
