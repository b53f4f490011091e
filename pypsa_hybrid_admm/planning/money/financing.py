"""How the owner pays for a project and what it earns: the table [finance] of a study."""

import dataclasses
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, StrictInt
from pydantic.dataclasses import dataclass

from ..core.units import Unit
from ..core.validation import (
    NO_UNKNOWN_KEYS,
    Escalation,
    NonNegative,
    Rate,
    Share,
    YearlyRate,
    parse,
)
from .finance import MOST_YEARS

Years = Annotated[StrictInt, Field(ge=1, le=MOST_YEARS), Unit("years")]


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Financing:
    """It changes the owner's cash flow, and never the design. Amounts are in today's money."""

    tariff: Annotated[NonNegative | None, Unit("$/MWh")] = None
    """What customers pay for the energy served. Without one, the income is the baseline's cost."""
    tariff_escalation: Escalation = 0.0
    project_cost: Annotated[NonNegative, Unit("$")] = 0.0
    """Paid in year 0 besides the equipment: engineering, distribution, permits."""
    yearly_cost: Annotated[NonNegative, Unit("$ a year")] = 0.0
    """Staff, insurance and the like."""
    grant_share: Share = 0.0
    """Of each investment, with the `project_cost`."""
    grant: Annotated[NonNegative, Unit("$")] = 0.0
    """A further sum in year 0."""
    loan_share: Share = 0.0
    """Of each investment, less its grants."""
    interest_rate: YearlyRate | None = None
    """With inflation, as a bank quotes it."""
    loan_years: Years = 10
    tax_rate: Rate = 0.0
    depreciation: Years | tuple[Share, ...] = 10
    """Years of straight-line depreciation, or the share of each year."""
    tax_losses: Literal["carried", "credited"] = "carried"
    """A loss lowers the tax of later years or, for an owner with other income, that of its own."""
    inflation: Escalation = 0.0
    equity_rate: YearlyRate | None = None
    """Discounts the owner's cash flow; by default the `discount_rate` with inflation."""

    def __post_init__(self) -> None:
        if self.loan_share and self.interest_rate is None:
            raise ValueError("a loan_share needs its interest_rate")
        if self.interest_rate and not self.loan_share:
            raise ValueError("interest_rate needs loan_share, the share that is borrowed")
        if self.tariff_escalation and self.tariff is None:
            raise ValueError("tariff_escalation needs a tariff")
        if isinstance(self.depreciation, tuple) and abs(sum(self.depreciation) - 1) > 1e-3:
            raise ValueError("the shares of depreciation should add up to 1")

    def write_offs(self, years: int) -> np.ndarray:
        """The share of an investment that is depreciated at each age from 0 to so many years."""
        shares = self.depreciation
        schedule = shares if isinstance(shares, tuple) else (1 / shares,) * shares
        return np.r_[0.0, schedule, np.zeros(years)][: years + 1]

    def rate_for_equity(self, discount_rate: float) -> float:
        if self.equity_rate is not None:
            return self.equity_rate
        return (1 + discount_rate) * (1 + self.inflation) - 1


def _check_financing(fields: Any) -> Financing:
    faults: list[str] = []
    financing = fields if isinstance(fields, Financing) else parse(Financing, fields, faults)
    if financing is None:
        raise ValueError(" ".join(faults).removeprefix(": ").removesuffix("."))
    return financing


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class OwnerSettings:
    finance: Annotated[Financing, PlainValidator(_check_financing)] = dataclasses.field(
        default_factory=Financing
    )
