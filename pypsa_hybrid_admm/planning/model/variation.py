"""Changes nested settings by a dotted name, for the sweeps and sites of Python and of studies."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..core.technologies import Technology, changed_fields
from ..core.units import fields_of
from ..core.validation import parse, refusal, suggestion


def tables_for(parameter: str, value: Any) -> dict[str, Any]:
    """The tables that set a dotted parameter."""
    table, dot, rest = parameter.partition(".")
    if not dot:
        return {parameter: value}
    # The name in the middle may have dots of its own.
    name, dot, key = rest.rpartition(".")
    return {table: {name: {key: value}} if dot else {key: value}}


def merged(base: Mapping[str, Any], changes: Mapping[str, Any], *at: str) -> dict[str, Any]:
    """The tables with the changes. One that is checked already, as a technology is, stays so."""
    result = dict(base)
    for key, value in changes.items():
        old = base.get(key)
        if not isinstance(value, dict):
            result[key] = value
        elif isinstance(old, Mapping):
            result[key] = merged(old, value, *at, key)
        elif dataclasses.is_dataclass(old):
            faults: list[str] = []
            result[key] = parse(
                type(old), changed_fields(fields_of(old), value), faults, [*at, key]
            )
            if faults:
                raise refusal("The sweep", faults)
        elif any(isinstance(each, Technology) for each in base.values()):
            raise ValueError(f"The catalogue has no {key!r} to sweep. {suggestion(key, base)}")
        else:
            result[key] = value
    return result
