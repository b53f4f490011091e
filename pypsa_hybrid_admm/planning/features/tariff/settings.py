"""The settings of a grid connection."""

import math
from typing import Annotated

from pydantic.dataclasses import dataclass

from ...core.units import Unit
from ...core.validation import NO_UNKNOWN_KEYS, Flag, Limit, NonNegative
from .prices import STANDARD, Price, Zone


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class TariffSettings:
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

    def __post_init__(self) -> None:
        if self.import_as_shortfall and self.import_price is None:
            raise ValueError("import_as_shortfall needs import_price")
        if self.on_grid and self.import_price is None:
            raise ValueError("import_limit needs import_price")
        if self.on_grid and self.import_as_shortfall:
            raise ValueError("import_as_shortfall has no connection: drop it, or import_limit")
        if self.export_price is None and self.export_limit < math.inf:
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
        return any(period.days != "all" for price in prices for period in price)
