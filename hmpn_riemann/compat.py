"""What serves the calls of earlier releases. `tests/test_releases.py` holds their signatures."""

from collections.abc import Mapping
from typing import Any

# The fields of a `Frame` in the first release, in their order.
FIRST_FRAME_FIELDS = "model t lower upper num_cells ledger parameters q medium".split()


def frame_fields(arguments: tuple[Any, ...], named: Mapping[str, Any]) -> dict[str, Any] | None:
    """The fields of a `Frame`, if a call gives only the nine that it first had."""
    given = dict(zip(FIRST_FRAME_FIELDS, arguments, strict=False)) | dict(named)
    if len(arguments) + len(named) != len(given) or set(given) != set(FIRST_FRAME_FIELDS):
        return None
    later = {"start": 0.0, "group_currents": {}, "surroundings": {}, "lights": (), "steady": False}
    return given | later


def side_of(side: Any, upper: bool | None, axis: int | None) -> tuple[int, bool]:
    """For `Inflow.incoming`, which first took an axis and an end where it now takes a side."""
    if upper is None:
        return side[0], side[1]
    return side if axis is None else axis, bool(upper)
