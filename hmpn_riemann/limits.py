"""The largest problems that are accepted. Beyond them the set-up alone would take minutes."""

from .checks import InputError

MAX_GROUPS = 2_000
MAX_LIGHTS = 1_000
MAX_CELLS_PER_AXIS = 10_000_000
MAX_ROW = 2**31 // 32  # numbers in a row of cells: Clawpack counts its work array in 32 bits


def refuse_more(name: str, count: int, limit: int) -> None:
    """Raise if a count exceeds its limit."""
    if count > limit:
        raise InputError(f"there are {count:,} {name}, but at most {limit:,} are supported")
