"""The catalogue with the changes of a study's [technologies]."""

from collections.abc import Mapping
from typing import Any

from ..core.technologies import KINDS, Technology, changed_fields
from ..core.units import PER_MEGAWATT, rescaled
from ..core.validation import parse, place_of, suggestion
from ..model.catalogue import ON_REQUEST

Tables = Mapping[str, Mapping[str, Any]]


def changed_catalogue(
    known: Mapping[str, Technology], changes: Tables, power_unit: str, faults: list[str]
) -> dict[str, Technology | None]:
    """In MW; None for an entry that is left out or faulty."""
    chosen: dict[str, Technology | None] = {
        name: entry for name, entry in known.items() if name not in ON_REQUEST
    }
    for name, fields in changes.items():
        chosen[name] = _technology(name, dict(fields), known, PER_MEGAWATT[power_unit], faults)
    return chosen


def _technology(
    name: str,
    fields: dict[str, Any],
    known: Mapping[str, Technology],
    scale: float,
    faults: list[str],
) -> Technology | None:
    at = ["technologies", name]
    enabled, kind = fields.pop("enabled", True), fields.pop("kind", None)
    like = fields.pop("like", name)
    if not isinstance(enabled, bool):
        faults.append(f"{place_of([*at, 'enabled'])}: should be true or false.")
    base = known.get(str(like))
    if like != name and base is None:
        faults.append(f"{place_of([*at, 'like'])}: unknown. {suggestion(str(like), known)}")
        return None
    if base is not None and (kind is None or KINDS.get(str(kind)) is type(base)):
        defaults = rescaled(base, scale)
        technology = parse(type(base), changed_fields(defaults, fields), faults, at)
    elif str(kind) in KINDS:
        technology = parse(KINDS[kind], fields, faults, at)
    else:
        faults.append(
            f'{place_of(at)}: a new technology needs kind = "storage", "renewable" or '
            f'"diesel", or like = a known one. For one of the catalogue: ' + suggestion(name, known)
        )
        return None
    if technology is None or not enabled:
        return None
    scaled = rescaled(technology, 1 / scale)
    return parse(type(technology), scaled, faults, at)
