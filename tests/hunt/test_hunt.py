"""A few dozen of the generated networks. `python -m tests.hunt` runs thousands."""

import pytest

from .cases import build
from .compare import findings


def test_generated_networks_agree_with_highs():
    _, cases = build(range(48))
    assert {case.seed: found for case in cases if (found := findings(case))} == {}
    assert max(case.sizes.max() / case.sizes.min() for case in cases) > 0.99e9


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(11394, id="a millionth to spare in a small town"),
        pytest.param(11703, id="prices whose conditions contradict by rounding"),
        pytest.param(20397, id="a hundred-billionth to spare in a large plant"),
        pytest.param(21592, id="huge prices that hide a small part"),
        pytest.param(71108, id="a bold step that holds a column at both bounds"),
        pytest.param(71332, id="a wrong price that shows only once huge ones are lowered"),
        pytest.param(61760, id="a polish that fills a small town's store to 1e9"),
        pytest.param(81980, id="duals of a committed plant that cancel"),
        pytest.param(80313, id="a plant that ramps down through all sizes"),
    ],
)
def test_hard_networks_agree_with_highs(seed):
    _, (case,) = build([seed])
    assert findings(case) == {}


def test_a_miss_in_a_large_row_that_matters_to_a_small_town_is_never_called_optimal():
    """Rounding decides whether the rounds settle this one, so some splits end suboptimal."""
    _, (case,) = build([50583])
    kinds = {tuple(findings(case, chunk_size=size)) for size in (2, 3, 4, 5, 8, 12)}
    assert {()} <= kinds <= {(), ("stalled",)}
