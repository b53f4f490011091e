import re

import pytest

import pypsa_hybrid_admm as admm
from pypsa_hybrid_admm.consensus.newton.coordinator import Coordinator
from pypsa_hybrid_admm.consensus.second_order.interface import Regularisation
from pypsa_hybrid_admm.consensus.splitting.choice import Chooser
from pypsa_hybrid_admm.factorisation import ordering
from pypsa_hybrid_admm.problem.prepared import Prepared
from pypsa_hybrid_admm.problem.reading.extraction import extract
from pypsa_hybrid_admm.problem.splitting.shards import deal, runs_of_chunks
from pypsa_hybrid_admm.runtime.memory import Room
from pypsa_hybrid_admm.runtime.pool import Pool
from pypsa_hybrid_admm.solver import forecast
from pypsa_hybrid_admm.solver.records import summary

from ...helpers.grids import ring_of_stores, slow_plants
from ...helpers.models import highs_objective, island

OPTIMAL = ("ok", "optimal")


def chooser_for(model, workers=2):
    extracted = extract(model, "snapshot")
    prepared = Prepared.of(extracted.program)
    return Chooser(prepared.program, extracted.horizon, workers), extracted.horizon, prepared


@pytest.mark.parametrize(
    ("build", "is_whole"),
    [
        (lambda: ring_of_stores(150, 16), True),
        (lambda: slow_plants(40, 32, up_time=12), True),
        (lambda: island(3000), False),
    ],
    ids=["short and wide", "rows that reach far back", "long and narrow"],
)
def test_default_split_suits_the_shape_and_finds_the_optimum(build, is_whole):
    model = build()
    assert admm.solve(model, n_workers=2, polish=False) == OPTIMAL
    assert (summary(model)["chunks"] == 1, summary(model)["workers"]) == (is_whole, 2)
    assert model.objective.value == pytest.approx(highs_objective(build()), rel=1e-6)


@pytest.mark.parametrize("workers", [1, 2, 5])
@pytest.mark.parametrize("size", [3, 12])
def test_explicit_chunk_size_is_obeyed(size, workers):
    model = ring_of_stores(60, 12)
    assert admm.solve(model, chunk_size=size, n_workers=workers) == OPTIMAL
    assert list(admm.chunk_layout(model)["start"]) == list(range(0, 12, size))
    assert model.objective.value == pytest.approx(highs_objective(ring_of_stores(60, 12)), rel=1e-6)


@pytest.mark.parametrize("size", [8, 128])
def test_foretold_flops_are_those_of_the_factorisation(size):
    chooser, horizon, prepared = chooser_for(ring_of_stores(100, 128))
    choice = chooser.given(horizon.divide(size))
    divided = choice.divide()
    data, shards = deal(divided, runs_of_chunks(divided.n_parts, 2), prepared.scaled.node_unit)
    Coordinator(prepared.program, data, Pool(shards)).factorise(Regularisation(1e-8, 1.0))
    assert choice.cost.flops == pytest.approx(data.tally.flops, rel=0.3)


def test_refusal_names_a_chunk_size_that_fits():
    chooser, horizon, _ = chooser_for(ring_of_stores(200, 32))
    choice = chooser.given(horizon.divide(1))
    rooms = [Room(f"worker {k}", int(0.7 * choice.cost.on_worker)) for k in range(2)]
    with pytest.raises(MemoryError, match=r"on worker 0.*chunk_size=\d+ would fit") as refusal:
        forecast.require_room(choice, chooser, rooms)
    size = int(re.search(r"chunk_size=(\d+)", str(refusal.value))[1])
    forecast.require_room(chooser.given(horizon.divide(size)), chooser, rooms)


def test_without_metis_it_solves_and_says_so(monkeypatch, capsys):
    for module in (ordering, forecast):
        monkeypatch.setattr(module, "has_dissection", lambda: False)
    monkeypatch.delattr(ordering, "_dissection")
    model = ring_of_stores(300, 8)
    assert admm.solve(model, chunk_size=1, n_workers=2, polish=False) == OPTIMAL
    assert re.search(r"needs +about \d.*B; .*\n +missing +pymetis", capsys.readouterr().out)
    assert model.objective.value == pytest.approx(highs_objective(ring_of_stores(300, 8)), rel=1e-6)
