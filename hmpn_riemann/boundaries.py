"""The kinds of boundary, and their assignment to the sides of a domain."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from . import checks
from .arrays import Array
from .checks import InputError
from .closure.harmonics import embed
from .medium import Field, checked_field
from .model import Model

SIDES = ("x_lower", "x_upper", "y_lower", "y_upper", "z_lower", "z_upper")


class Boundary:
    """What lies beyond a side."""


@dataclass(frozen=True)
class Vacuum(Boundary):
    """Radiation leaves freely, and none comes in."""


@dataclass(frozen=True)
class Reflective(Boundary):
    """A mirror, or a plane of symmetry."""


@dataclass(frozen=True)
class Infinite(Boundary):
    """The state at the edge goes on outside."""


@dataclass(frozen=True)
class Periodic(Boundary):
    """The side joins the opposite one, which must be periodic too."""


@dataclass(frozen=True, eq=False)
class Inflow(Boundary):
    """Radiation leaves freely, and the incoming part of the radiation outside comes in.

    The outside E is a number, an array along the side, or a function of time that returns either.
    """

    E: Any
    direction: Array | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "E", checked_field("the inflow's energy E", self.E))
        if self.direction is not None:
            direction = checks.unit_vectors("direction", self.direction, [1, 2, 3])
            object.__setattr__(self, "direction", direction)

    @classmethod
    def isotropic(cls, E: Field) -> "Inflow":
        """An isotropic field outside. Its flux into the domain is E / 4."""
        return cls(E)

    @classmethod
    def beam(cls, E: Field, direction: ArrayLike) -> "Inflow":
        """A beam outside. It brings nothing to a side that it points away from."""
        return cls(E, checks.finite("direction", direction))

    def incoming(self, model: Model, axis: int, upper: bool) -> Array:
        """The flux of the moments that comes in for E = 1. An upper side is seen in a mirror."""
        if self.direction is None:
            return model.basis.half_range(axis)[:, 0]
        direction = embed(self.direction)
        direction[axis] *= -1 if upper else 1
        return max(direction[axis], 0.0) * model.basis.evaluate(direction)


def assign_sides(boundary: Boundary | Mapping[str, Boundary], num_dim: int) -> dict[str, Boundary]:
    """One boundary for each side, in the order of SIDES."""
    names = SIDES[: 2 * num_dim]
    given = boundary if isinstance(boundary, Mapping) else dict.fromkeys(names, boundary)
    for name, kind in given.items():
        if name not in names:
            raise checks.unknown("boundary side", name, names)
        if not isinstance(kind, Boundary):
            raise InputError(f"the boundary at {name} must be such as Vacuum(), not {kind!r:.60}")
        direction = kind.direction if isinstance(kind, Inflow) else None
        if direction is not None and direction.shape != (num_dim,):
            raise InputError(f"the inflow's direction at {name} must have {num_dim} entries")
    if missing := [name for name in names if name not in given]:
        raise InputError(f"boundary lacks the side {', '.join(missing)}")
    for i, name in enumerate(names):
        if isinstance(given[name], Periodic) and not isinstance(given[names[i ^ 1]], Periodic):
            raise InputError(
                f"the boundary at {name} is periodic, but its partner {names[i ^ 1]} is not"
            )
    return {name: given[name] for name in names}
