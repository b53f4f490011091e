"""A few dozen of the generated networks. `python -m tests.hunt` runs thousands."""

import pytest

from .cases import build
from .compare import findings


def test_generated_networks_agree_with_highs():
    _, cases = build(range(32))
    assert {case.seed: found for case in cases if (found := findings(case))} == {}
    assert max(case.sizes.max() / case.sizes.min() for case in cases) > 0.99e9


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(11394, id="a millionth to spare in a small town"),
        pytest.param(
            11703, id="prices whose conditions contradict by rounding", marks=pytest.mark.slow
        ),
        pytest.param(20397, id="a hundred-billionth to spare in a large plant"),
        pytest.param(21592, id="huge prices that hide a small part"),
        pytest.param(71108, id="an overshooting step that holds a column at both bounds"),
        pytest.param(71332, id="a wrong price that shows only once huge ones are lowered"),
        pytest.param(61760, id="a tie that could fill a small town's store to 1e9"),
        pytest.param(
            107523, id="a broken tie that leaves a small town the rounding of a huge flow"
        ),
        pytest.param(300195, id="a broken tie whose rows must hold as closely as before"),
        pytest.param(80313, id="a plant that ramps down through all sizes"),
    ],
)
def test_hard_networks_agree_with_highs(seed):
    _, (case,) = build([seed])
    assert findings(case) == {}


def test_a_tie_that_moves_some_values_too_little_to_be_seen(caplog):
    _, (case,) = build([400329])
    assert findings(case) == {}
    assert "smallest of them was not found" not in caplog.text


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(50583, id="a miss in a large row that matters to a small town"),
        pytest.param(81980, id="duals of a committed plant that cancel", marks=pytest.mark.slow),
    ],
)
def test_networks_near_a_tie_are_right_or_say_that_they_are_not_settled(seed):
    """Rounding decides which, so it differs between splits and processors."""
    _, (case,) = build([seed])
    assert set(findings(case, chunk_size=3)) <= {"stalled"}
