"""What cannot be built on the workers, exactly as PyPSA would build it whole."""

from __future__ import annotations

import pypsa

# `reach.py` states how far the rows of this release look along the horizon.
KNOWN_PYPSA = ["1", "4"]


class NeedsWholeModel(ValueError):
    """Its one argument is a clause that says why."""

    def __str__(self) -> str:
        return f'build="workers" cannot make this model: {self.args[0]}. Pass build="client".'


def require_known_rows(n: pypsa.Network) -> None:
    if pypsa.__version__.split(".")[:2] != KNOWN_PYPSA:
        known = ".".join(KNOWN_PYPSA)
        raise NeedsWholeModel(f"it takes PyPSA {known}, and this is PyPSA {pypsa.__version__}")
    for component in n.components.values():
        for attribute, curves in component.piecewise.items():
            if not curves.empty:
                raise NeedsWholeModel(f"{component.list_name} have a piecewise {attribute}")
