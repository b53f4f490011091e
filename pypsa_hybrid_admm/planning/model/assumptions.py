"""Everything a plan depends on besides its load and its renewable profiles.

Each feature has a class of its own settings, and `Assumptions` is all of them together.
"""

import dataclasses
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import InstanceOf
from pydantic.dataclasses import dataclass

from ..core.technologies import Technology
from ..core.units import Unit
from ..core.validation import NO_UNKNOWN_KEYS, Flag, Name, NonNegative, Share
from ..features.gensets.settings import GensetSettings
from ..features.outages.settings import OutageSettings
from ..features.reserve.settings import ReserveSettings
from ..features.tariff.settings import TariffSettings
from ..features.years.settings import YearSettings
from ..money.finance import Finance
from ..money.financing import OwnerSettings
from .operation import Operation


@dataclass(frozen=True, kw_only=True, config=NO_UNKNOWN_KEYS)
class Assumptions(
    OwnerSettings,
    Operation,
    OutageSettings,
    TariffSettings,
    ReserveSettings,
    GensetSettings,
    YearSettings,
    Finance,
):
    """The keywords of `plan`, once `with_defaults` has added those that depend on others."""

    defaults: Literal["today", "paper"] = "today"
    shortfall_ratio: Share = 0.0
    """Shortfall is at most this times the demand in every step: the paper's r_SD."""
    unserved_cost: Annotated[NonNegative, Unit("$/MWh")] = 0.0
    annual_unserved_share: Share | None = None
    check_settings: Flag = True
    """Whether sizes in the wrong unit, and settings that can have no effect, are refused."""
    technologies: Mapping[Name, InstanceOf[Technology]] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        Finance.__post_init__(self)
        TariffSettings.__post_init__(self)
        for key in ("demand_charge", "outages", "backup_level"):
            if getattr(self, key) and not self.on_grid:
                way_out = "import_limit" if self.import_as_shortfall else "import_price"
                raise ValueError(f"{key} needs a grid connection: give {way_out}")
        if self.import_as_shortfall and (
            self.unserved_cost or self.annual_unserved_share is not None
        ):
            raise ValueError(
                "with import_price the shortfall is bought and nothing is unserved; "
                "drop either it, or unserved_cost and annual_unserved_share, or give import_limit"
            )
        if self.investment_years[-1] >= self.project_years:
            raise ValueError("investment_years must all be below project_years")

    def gensets_may_run(self, load: Any, is_up: Any) -> Any:
        """In each step. On a grid they stand by for when it cannot carry load and reserve."""
        if self.import_limit is None or self.gensets_on_grid:
            return is_up | True
        return ~is_up | ((1 + self.reserve_load_ratio) * load > self.import_limit)


KEYS = tuple(field.name for field in dataclasses.fields(Assumptions))
