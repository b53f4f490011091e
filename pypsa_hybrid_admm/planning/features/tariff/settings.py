"""The settings of a grid connection."""

import math
from typing import Annotated, Any

from pydantic import PlainValidator
from pydantic.dataclasses import dataclass

from ....network.microgrid.tariff.rates import STANDARD, Tariff
from ...core.units import Unit
from ...core.validation import NO_UNKNOWN_KEYS, Flag, Limit, NonNegative
from .prices import Price, Zone


def _check_tariff(tariff: Any) -> Tariff:
    if not isinstance(tariff, Tariff):
        raise ValueError("should be what planning.read_tariff returns")
    return tariff


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class TariffSettings:
    tariff: Annotated[Any, PlainValidator(_check_tariff)] | None = None
    """A utility's whole tariff, in place of `import_price` and `demand_charge`."""
    import_price: Price | None = None
    import_limit: Annotated[Limit | None, Unit("MW")] = None
    """None for a site without a grid."""
    import_as_shortfall: Flag = False
    """The paper's grid: the shortfall is bought at `import_price`, and there is no connection."""
    demand_charge: Annotated[NonNegative, Unit("$/MW a month")] = 0.0
    export_price: Price | None = None
    export_limit: Annotated[Limit, Unit("MW")] = math.inf
    tariff_timezone: Zone = STANDARD
    grid_co2: Annotated[NonNegative, Unit("kg/kWh")] = 0.445

    @property
    def on_grid(self) -> bool:
        return self.import_limit is not None

    @property
    def rates(self) -> Tariff | None:
        """The tariff in force: an `export_price` makes it net billing at that price."""
        if self.tariff is None or self.export_price is None:
            return self.tariff
        periods = tuple(
            tuple(tier.model_copy(update={"sell_price": 0.0}) for tier in tiers)
            for tiers in self.tariff.energy.periods
        )
        energy = self.tariff.energy.model_copy(update={"periods": periods})
        return self.tariff.model_copy(update={"energy": energy, "metering": "net_billing"})

    @property
    def highest_demand_charge(self) -> float:
        """The most that one MW more in a single step can cost."""
        if self.tariff is None:
            return self.demand_charge
        months = 1 + self.tariff.ratchet.share * self.tariff.ratchet.months_back
        return months * sum(
            max(tier.price * (31 if tier.daily else 1) for tiers in rates.periods for tier in tiers)
            for rates in (self.tariff.flat_demand, self.tariff.time_of_use_demand)
        )

    def __post_init__(self) -> None:
        if self.tariff and (self.import_price is not None or self.demand_charge):
            raise ValueError("a tariff has its own prices: drop import_price and demand_charge")
        if self.import_as_shortfall and self.import_price is None:
            raise ValueError("import_as_shortfall needs import_price")
        if self.on_grid and self.import_price is None and not self.tariff:
            raise ValueError("import_limit needs import_price, or a tariff")
        if self.on_grid and self.import_as_shortfall:
            raise ValueError("import_as_shortfall has no connection: drop it, or import_limit")
        if self.export_price is None and not self.tariff and self.export_limit < math.inf:
            raise ValueError("export_limit needs export_price; without one, surplus is dumped")
        if isinstance(self.export_price, float) and not self.export_price:
            raise ValueError(
                "export_price should be greater than 0; without one, surplus is dumped"
            )

    def follows_the_week(self) -> bool:
        """Whether a price depends on the day of the week."""
        prices = [
            each for each in (self.import_price, self.export_price) if isinstance(each, tuple)
        ]
        by_period = any(period.days != "all" for price in prices for period in price)
        return by_period or bool(self.tariff and self.tariff.follows_the_week())

    def tariff_warnings(self, step_hours: float) -> list[str]:
        """What the record leaves to an assumption. Refuses steps on which it cannot be priced."""
        if self.tariff is None:
            return []
        warnings, minutes = list(self.tariff.warnings), self.tariff.demand_minutes
        if self.tariff.metering_is_assumed and self.export_price is None and self.export_limit:
            warnings.append(
                "The tariff has no rule for exports, so net metering is taken, as in SAM. If "
                "exports are paid less, give export_price, or export_limit = 0."
            )
        if not minutes or (
            self.tariff.flat_demand.is_free and self.tariff.time_of_use_demand.is_free
        ):
            return warnings
        if minutes > 60 * step_hours + 1e-6:
            raise ValueError(
                f"The tariff's demandwindow is {minutes:g} minutes, and the load has shorter "
                f"steps. Give it that step, as with align(step='{minutes:g}min')."
            )
        if minutes < 60 * step_hours - 1e-6:
            warnings.append(
                f"The tariff bills peaks of {minutes:g} minutes, which are higher than those in "
                f"steps of {60 * step_hours:g}. Its demand charges come out too low."
            )
        return warnings
