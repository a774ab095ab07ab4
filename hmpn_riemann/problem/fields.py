"""Fields as users give them: a number, an array over the cells, or a function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array
from ..checks import InputError
from .cells import Cells
from .opacity_table import OpacityTable
from .spectral import PerGroup, Spectral

Field: TypeAlias = ArrayLike | Callable[[Any], ArrayLike] | Spectral


@dataclass(frozen=True, eq=False)
class PerMass:
    """An opacity per mass, which follows the density of a `Gas`.

    Args:
        kappa: a number, or a function kappa(rho, T) of the arrays over the cells.
    """

    kappa: Any

    def __post_init__(self) -> None:
        if callable(self.kappa):
            checks.arguments("the kappa of PerMass", self.kappa, "rho", "T")
        else:
            object.__setattr__(self, "kappa", checks.number("kappa", self.kappa, allow_zero=True))


def checked_field(name: str, value: Field | PerMass) -> Any:
    """A function or spectrum as it is, or a copy of an array that is finite and not negative."""
    if isinstance(value, PerGroup):
        value.checked(name)
    if isinstance(value, PerMass) and (name.startswith("sigma") or name.endswith("Means")):
        return value
    if isinstance(value, OpacityTable) and name.startswith("sigma"):
        return value
    return (
        value
        if callable(value) or isinstance(value, Spectral)
        else checks.non_negative(name, value).copy()
    )


@dataclass(frozen=True, eq=False)
class Means:
    """An absorption opacity with a Planck mean and a Rosseland mean.

    Each is a number, an array over the cells, a function of the temperature array, or `PerMass`.

    Args:
        planck: governs absorption and emission.
        rosseland: governs diffusion. Where it exceeds the Planck mean, the excess scatters.
    """

    planck: Any
    rosseland: Any

    def __post_init__(self) -> None:
        for name in ("planck", "rosseland"):
            if isinstance(field := getattr(self, name), Spectral | Means):
                raise InputError(f"the {name} of Means must be a number, an array or a function")
            object.__setattr__(self, name, checked_field(f"the {name} of Means", field))


def evaluate(name: str, field: Any, argument: Any, cells: Cells, t: float) -> Array:
    """A field on some cells. A user's function gets `argument`, and its result is checked."""
    if not callable(field):
        return cells.take(name, field)
    # An opacity such as T**-3 is rightly infinite in cold matter.
    with np.errstate(all="ignore"):
        return checked_result(name, field, field(argument), cells, t)


def checked_result(name: str, function: Any, result: Any, cells: Cells, t: float) -> Array:
    """What a user's function has returned, on some cells."""
    label = f"at t = {t:g}, the function {name} ({getattr(function, '__name__', 'unnamed')})"
    result = checks.real_array(label, result)
    opacity = name.startswith("sigma")
    return checks.non_negative(
        label, cells.take(label, result), cells.origin, allow_infinity=opacity
    )
