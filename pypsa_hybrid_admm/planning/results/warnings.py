"""The one list of what a reader must be warned of."""

import math

from ...network.microgrid.periods import period_count
from ..features.outages.results import lost_outages
from ..features.tariff.search import rewards_size
from ..features.years.ageing import ages
from ..model.plausibility import short_horizon
from .findings import Findings
from .phrases import Units, number, plain
from .verdicts import strategy_of


def warnings_of(results: Findings) -> tuple[str, ...]:
    warnings = [unproven(results), *results.input_warnings, falls_short(results)]
    hours = results.network.snapshot_weightings["generators"].sum()
    warnings += short_horizon(float(hours) / period_count(results.network))
    warnings += [_free_shedding(results), _untested_when_old(results)]
    warnings += [_rival_plans(results), *_lost_outages(results)]
    if (baseline := results.baseline) is not None:
        # The present bill may well leave an outage unserved: that is what the plan is for.
        short = "" if baseline.bill is not None else falls_short(baseline)
        warnings += [f"The baseline. {text}" for text in (unproven(baseline), short) if text]
    for heading, table in {**results.sweeps, "site": results.sites}.items():
        if table is not None:
            notes = table["note"].fillna("").items()
            warnings += [f"{heading} = {label}: {note}" for label, note in notes if note]
    if results.chance is not None and (text := _stopped_early(results.chance.condition)):
        warnings.append(f"The chance-constrained design. {text}")
    return tuple(dict.fromkeys(plain(text) for text in warnings if text))


def unproven(results: Findings) -> str:
    """For a plan that is feasible, but not known to be the cheapest."""
    record = results.network.meta.get("admm", {})
    gap = record.get("gap") or 0
    if (
        _stopped_early(results.condition)
        and record.get("integers")
        and gap > (record.get("mip_gap") or 0)
    ):
        return (
            f"Not proven optimal ({results.condition}): a plan up to {gap:.1%} cheaper may exist."
        )
    return _stopped_early(results.condition)


def _stopped_early(condition: str | None) -> str:
    if condition in (None, "optimal"):
        return ""
    return f"Not proven optimal: the solver stopped early ({condition}). A cheaper plan may exist."


def falls_short(results: Findings) -> str:
    """For a design that sheds more than it may: under the controller, or as it was given."""
    run = results.operation or results
    figures, units = run.summary["plan"], Units.of(results)
    if not figures["hours_beyond_limit"]:
        return ""
    when = ""
    if (
        run.years is not None
        and "hours_beyond_limit" in run.years
        and run.years["hours_beyond_limit"].nunique() > 1
    ):
        when = f" The worst year is year {run.years['hours_beyond_limit'].idxmax()}."
    subject = f"Under {strategy_of(run)} this design" if strategy_of(run) else "This design"
    return (
        f"{subject} falls short: it leaves {units.energy(figures['unserved_mwh'])} "
        f"{units.label('MWh')} unserved, and is beyond the limit for "
        f"{number(figures['hours_beyond_limit'])} hours.{when} It needs more capacity"
        f"{', or the other strategy' * bool(strategy_of(run))}."
    )


def _rival_plans(results: Findings) -> str:
    if results.convergence is None or not rewards_size(results.network):
        return ""
    return (
        "The grid's prices fall with use, or export earns more than import costs. The plan is the "
        "better of two searches, from a small and a large plant, and is not proven to be the best."
    )


def _lost_outages(results: Findings) -> list[str]:
    return [
        f"This design gets through {name!r} from {math.floor(1e4 * row.survived_share) / 100:g}% "
        f"of all starts, and {100 * row.required_share:g}% are required. It needs more capacity "
        "or fuel."
        for name, row in lost_outages(results.outages).iterrows()
    ]


def _free_shedding(results: Findings) -> str:
    unserved = results.technologies[results.technologies["kind"] == "unserved"]
    sheds = unserved["energy_mwh"].sum() > 0.01 * results.summary.at["demand_mwh", "plan"]
    if not sheds or unserved["total_cost"].sum() or strategy_of(results):
        return ""
    return (
        "Unserved energy is free here, so the plan sheds load wherever that saves money. "
        "Set unserved_cost to price it."
    )


def _untested_when_old(results: Findings) -> str:
    chosen = results.assumptions
    if chosen is None or results.operation or strategy_of(results) or not ages(chosen.technologies):
        return ""
    if chosen.import_limit == math.inf and not chosen.outages:
        return ""
    if results.years is None or period_count(results.network) == len(results.years):
        return ""
    return (
        "With no controller, the design is run at its mean age alone, and may fall short when "
        "old. Give a strategy to prove it in every year."
    )
