"""Have each PyClaw grid remember the gauges that were asked of it.

`Grid.add_gauges` drops a point on an upper side without a trace, and scripts call it before any
controller exists. So the method is wrapped as soon as PyClaw is loaded. What it does is unchanged.
"""

from collections.abc import Callable
from typing import Any

import wrapt


def asked_gauges(grid: Any) -> list[tuple[Any, ...]]:
    """The points that `add_gauges` was given."""
    points: list[tuple[Any, ...]] = vars(grid).setdefault("_asked_gauges", [])
    return points


def _remember(add_gauges: Callable[..., Any], grid: Any, arguments: Any, named: Any) -> Any:
    points = list(arguments[0] if arguments else named["gauge_coords"])
    asked_gauges(grid).extend(map(tuple, points))
    return add_gauges(points)


def install() -> None:
    """This does not import PyClaw."""
    wrapt.register_post_import_hook(
        lambda module: wrapt.wrap_function_wrapper(module, "Grid.add_gauges", _remember),
        "clawpack.pyclaw.geometry",
    )
