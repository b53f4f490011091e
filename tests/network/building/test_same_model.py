"""The workers' windows against the model that PyPSA builds whole, number by number.

`python -m tests.network.building.test_same_model 0 20` tries these seeds with random features.
"""

import sys

import numpy as np
import pypsa
import pytest

from pypsa_hybrid_admm.network.building import piece
from pypsa_hybrid_admm.network.building.source import network_source
from pypsa_hybrid_admm.problem.reading.extraction import extract

from ...helpers.windows import assert_windows_are, runs_of
from .networks import FEATURES, Case, hook

pytestmark = pytest.mark.skipif(not pypsa.__version__.startswith("1.4."), reason="needs PyPSA 1.4")


def whole_and_source(seed, features):
    case, twin = Case(seed, features), Case(seed, features)
    model = twin.n.optimize.create_model(**twin.keywords)
    hook(twin.n, twin.n.optimize._window.model_index)
    source = network_source(case.n, case.keywords, hook)
    assert case.n.objective_constant == twin.n.objective_constant
    return extract(model, None).program, source


# Each of PyPSA's builds takes seconds, so every feature comes once, and with a single window.
@pytest.mark.parametrize(
    ("features", "steps"),
    [
        ({"commitment", "ramps", "delays", "later_start", "quadratic"}, range(2, 7)),
        ({"periods", "storage", "budgets", "grid"}, range(19, 23)),
        ({"scenarios", "reservoir"}, range(27, 36)),
    ],
)
@pytest.mark.filterwarnings("ignore:(?s).*semantics")
def test_a_window_holds_its_share_of_the_whole_model(features, steps):
    assert_windows_are(*whole_and_source(1, features), [steps])


if __name__ == "__main__":
    piece.COLUMNS_OF_A_SLICE, piece.SLICES_OF_A_WINDOW = 1, 2
    for seed in range(*map(int, sys.argv[1:])):
        rng = np.random.default_rng(seed)
        features = {
            k for k in (*FEATURES, "periods", "tangents", "transformers") if rng.random() < 0.5
        }
        whole, source = whole_and_source(seed, features)
        assert_windows_are(whole, source, runs_of(source, rng, 2))
        print(f"Seed {seed} is the same: {', '.join(sorted(features))}")
