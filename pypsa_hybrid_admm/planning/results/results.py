"""What the planner returns: findings that can print and write themselves."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from .findings import Findings
from .warnings import warnings_of
from .wording import as_text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Results(Findings):
    """A plan. Costs and energies are sums over the horizon, unless their name says otherwise."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """All that a reader must be told. The terminal and the report open with the same list."""
        return warnings_of(self)

    def write(self, folder: str | PathLike[str]) -> Path:
        """Write the tables, the network, the workbook and the report; return the report's path."""
        from ..report.folder import write_folder  # the one import up the layers

        return write_folder(self, Path(folder))

    def __repr__(self) -> str:
        return as_text(self)
