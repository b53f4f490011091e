"""A few of the generated models. `python -m tests.hunt.integers` runs hundreds."""

from .compare import cases_of, outcome


def test_generated_models_with_a_rare_scenario_agree_with_highs():
    outcomes = {case.seed: outcome(case) for case in cases_of(range(60, 66))}
    assert {s: words for s, words in outcomes.items() if words.startswith(("wrong", "no"))} == {}
    assert "whole: optimal" in outcomes.values()
