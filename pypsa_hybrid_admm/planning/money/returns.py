"""What a lender asks of a plan against its baseline."""

import numpy as np
import pandas as pd

from .cash_flow import RUNNING


def returns_of(plan: pd.DataFrame, baseline: pd.DataFrame) -> pd.Series:
    """What a lender asks of the difference between two cash flows."""
    saving = (baseline - plan).mask(np.isclose(baseline, plan, rtol=1e-5, atol=1e-3), 0.0)
    figures = {
        "extra_investment": -saving["total"].iloc[0] + 0.0,
        "first_year_saving": saving[RUNNING].iloc[1].sum(),
        "net_present_value": saving["present_value"].sum(),
        "payback_years": payback((saving["total"] - saving["salvage"]).to_numpy()),
        "rate_of_return": rate_of_return(saving["total"].to_numpy()),
    }
    return pd.Series(figures, dtype=float).rename_axis("figure")


def payback(savings: np.ndarray) -> float:
    """When the savings have repaid the outlay for good; NaN if they never do."""
    balance = np.cumsum(savings)
    if balance[-1] <= 0:
        return np.nan
    if not (balance < 0).any():
        return 0.0
    last = np.flatnonzero(balance < 0)[-1]
    return float(last - balance[last] / savings[last + 1])


def rate_of_return(savings: np.ndarray) -> float:
    """The highest discount rate at which the savings are worth the outlay; NaN if there is none."""
    if savings[0] >= 0:
        return np.nan
    roots = np.roots(savings)
    growth = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)]
    return float(growth.max() - 1) if growth.size else np.nan
