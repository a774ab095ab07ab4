"""The kinds of boundary, and their assignment to the sides of a domain."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, compat
from ..arrays import Array
from ..checks import InputError
from ..closure.harmonics import embed, hemisphere_rule
from .fields import Field, checked_field
from .model import Model, sampled
from .spectral import BlackBody, PerGroup, Spectral

NUM_COSINES = 128  # of the rule for an intensity, which resolves features of about two degrees
SIDES = ("x_lower", "x_upper", "y_lower", "y_upper", "z_lower", "z_upper")


class Side(NamedTuple):
    """One end of one axis of the domain."""

    axis: int
    upper: bool

    @classmethod
    def named(cls, name: str) -> "Side":
        """From one of SIDES."""
        axis, upper = divmod(SIDES.index(name), 2)
        return cls(axis, bool(upper))

    @property
    def name(self) -> str:
        """Such as x_lower."""
        return SIDES[2 * self.axis + self.upper]

    @property
    def inward(self) -> int:
        """The sign of the way into the domain."""
        return -1 if self.upper else 1


def beam_direction(direction: ArrayLike) -> Array:
    """A user's direction, normalised."""
    given = checks.finite("direction", direction)
    if given.size == 1 and 0 < abs(cosine := given.item()) < 1:
        checks.warn(
            f"the direction [{cosine:g}] is normalised, so the beam comes head on. It is not a "
            f"cosine: for that, give [{cosine:g}, {(1 - cosine**2) ** 0.5:.6g}, 0]"
        )
    return checks.unit_vectors("direction", given, [1, 2, 3])


class Boundary:
    """A boundary condition. Exactly one of the first four attributes says what a kind does.

    Attributes:
        is_open: radiation leaves through it, and given radiation enters, by half-range fluxes.
        mirrors: it reflects all radiation specularly.
        wraps: radiation that leaves through it enters through the opposite boundary.
        continues: the medium and the radiation go on beyond it.
        is_solid: a gas cannot pass it.
        emissivity: at an open boundary, the part of the arriving radiation that leaves.
    """

    is_open: ClassVar[bool] = False
    mirrors: ClassVar[bool] = False
    wraps: ClassVar[bool] = False
    continues: ClassVar[bool] = False
    is_solid: ClassVar[bool] = False
    emissivity: Any = 1.0

    @property
    def is_tight(self) -> bool:
        """Whether no energy can pass it."""
        return self.mirrors or self.wraps

    @property
    def inflow(self) -> "Inflow | None":
        """What it lets in from outside."""
        return None


@dataclass(frozen=True)
class Vacuum(Boundary):
    """Radiation leaves freely, and none comes in."""

    is_open = True


@dataclass(frozen=True)
class Reflective(Boundary):
    """A mirror, or a plane of symmetry."""

    mirrors = is_solid = True


@dataclass(frozen=True)
class Infinite(Boundary):
    """The state at the edge goes on outside."""

    continues = True


@dataclass(frozen=True)
class Periodic(Boundary):
    """The boundary joins the opposite one, which must be periodic too."""

    wraps = True


@dataclass(frozen=True, eq=False)
class Inflow(Boundary):
    """Radiation leaves freely, and the incoming part of the radiation outside comes in.

    The outside E is a number, an array along the side, or a function of time that returns either.
    With groups, it is a `PerGroup` of those, or a `Spectrum`.
    """

    E: Any
    direction: Array | None = None
    intensity: Callable[[Array], ArrayLike] | None = None
    is_open = True

    @property
    def inflow(self) -> "Inflow":
        return self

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
    def blackbody(cls, T: Field) -> "Inflow":
        """Radiation in equilibrium outside, with or without groups. T is given as a grey E is."""
        if isinstance(T, Spectral):
            raise InputError("the inflow's temperature T must be a number, an array or a function")
        return cls(BlackBody(checked_field("the inflow's temperature T", T)))

    @classmethod
    def beam(cls, E: Field, direction: ArrayLike) -> "Inflow":
        """A beam outside. It brings nothing to a side that it points away from."""
        return cls(E, beam_direction(direction))

    @classmethod
    def from_intensity(cls, f: Callable[[Array], ArrayLike], scale: Field = 1.0) -> "Inflow":
        """The intensity scale * f(Omega) outside. `scale` is given as an E would be.

        f gets the unit vectors that enter, as (3, n), and returns (n,) or (n, *cells of the side).
        """
        if not callable(f):
            raise InputError(f"f must be a function of the directions, not {f!r:.60}")
        return cls(scale, intensity=f)

    def incoming(
        self, model: Model, side: Any = None, upper: bool | None = None, *, axis: int | None = None
    ) -> Array:
        """The flux of the moments that comes in for E = 1. An upper side is seen in a mirror.

        The side is a pair (axis, upper), or those two as separate arguments.
        """
        side = Side(*compat.side_of(side, upper, axis))
        axis = side.axis
        if self.intensity is not None:
            directions, weights = hemisphere_rule(axis, NUM_COSINES, 2 * NUM_COSINES)
            mirror = np.where(np.arange(3) == axis, side.inward, 1)[:, None]
            name = f"the intensity f at {side.name}"
            values = sampled(name, self.intensity, mirror * directions)
            if (values < 0).any():
                raise InputError(f"{name} must not be negative: it is {values.min():g}")
            return np.tensordot(
                model.basis.evaluate(directions) * weights * directions[axis], values, axes=1
            )
        if self.direction is None:
            return model.basis.half_range(axis)[:, 0]
        direction = embed(self.direction)
        direction[axis] *= side.inward
        return max(direction[axis], 0.0) * model.basis.evaluate(direction)


@dataclass(frozen=True, eq=False)
class Wall(Boundary):
    """An opaque wall that emits as a grey body, and reflects the rest by Lambert's law.

    Args:
        emissivity: from 0 to 1. It is a number, an array along the side, or a `PerGroup` of those.
        temperature: a number, an array along the side, or a function of time that returns either.
    """

    emissivity: Any = 1.0
    temperature: Any = 0.0
    is_open = is_solid = True

    def __post_init__(self) -> None:
        name, given = "the wall's emissivity", self.emissivity
        parts = []
        for each in given.values if isinstance(given, PerGroup) else [given]:
            if callable(each) or isinstance(each, Spectral):
                raise InputError(f"{name} must be a number, an array or a PerGroup of those")
            parts.append(part := checks.finite(name, each).copy())
            checks.refuse_where((part < 0) | (part > 1), f"{name} must lie between 0 and 1", part)
        checked = PerGroup(parts) if isinstance(given, PerGroup) else parts[0]
        if isinstance(self.temperature, Spectral):
            raise InputError("the wall's temperature must be a number, an array or a function")
        object.__setattr__(self, "emissivity", checked)
        T = checked_field("the wall's temperature", self.temperature)
        object.__setattr__(self, "temperature", T)

    @cached_property
    def inflow(self) -> Inflow:
        """What a black wall would let in."""
        return Inflow.blackbody(self.temperature)

    @property
    def is_tight(self) -> bool:
        own = self.emissivity
        return not any(map(np.any, own.values if isinstance(own, PerGroup) else [own]))


def assign_sides(
    boundary: Boundary | Mapping[str, Boundary], model: Model, lower: float
) -> dict[Side, Boundary]:
    """One boundary for each side, in the order of SIDES. The first axis starts at `lower`."""
    num_dim = model.num_dim
    names = SIDES[: 2 * num_dim]
    given = boundary if isinstance(boundary, Mapping) else dict.fromkeys(names, boundary)
    for name, kind in given.items():
        if name not in names:
            raise checks.unknown("boundary side", name, names)
        if not isinstance(kind, Boundary):
            raise InputError(f"the boundary at {name} must be such as Vacuum(), not {kind!r:.60}")
        direction = kind.inflow.direction if kind.inflow else None
        if direction is not None and direction.shape not in [(num_dim,), (3,)]:
            raise InputError(f"the inflow's direction at {name} must have {num_dim} or 3 entries")
    if missing := [name for name in names if name not in given]:
        raise InputError(f"boundary lacks the side {', '.join(missing)}")
    for i, name in enumerate(names):
        if given[name].wraps and not given[names[i ^ 1]].wraps:
            raise InputError(
                f"the boundary at {name} is periodic, but its partner {names[i ^ 1]} is not"
            )
    sides = {Side.named(name): given[name] for name in names}
    _warn_of_dark_beams(sides)
    if model.coordinates.curved:
        if lower < 0:
            raise InputError(f"the domain starts at the negative radius {lower:g}")
        if given["x_lower"].wraps:
            raise InputError(f"the radius cannot be periodic in geometry={model.geometry!r}")
        if lower == 0:
            sides[Side(0, False)] = Reflective()  # the centre has no area, so nothing can pass it
    return sides


def sides_by_group(sides: Mapping[Side, Boundary], model: Model) -> list[dict[Side, Boundary]]:
    """The grey boundaries of each group. A wall becomes an inflow with its emissivity."""
    result = [dict(sides) for _ in range(model.num_groups)]
    for side, kind in sides.items():
        if kind.inflow:
            parts = model.by_group(f"the inflow's E at {side.name}", kind.inflow.E)
            emissivities = [kind.emissivity] * len(parts)
            if isinstance(kind.emissivity, PerGroup):
                emissivities = model.by_group(f"the emissivity at {side.name}", kind.emissivity)
            for own, E, emissivity in zip(result, parts, emissivities, strict=True):
                own[side] = copy.copy(kind.inflow)
                vars(own[side]).update(E=E, emissivity=emissivity)
    return result


def _warn_of_dark_beams(sides: Mapping[Side, Boundary]) -> None:
    """One beam may be given for several sides, but it should enter through one of them."""
    for kind in dict.fromkeys(sides.values()):
        if kind.inflow and (direction := kind.inflow.direction) is not None:
            own = [side for side, other in sides.items() if other is kind]
            if all(side.inward * direction[side.axis] <= 0 for side in own):
                checks.warn(
                    f"the beam at {own[0].name} brings no radiation: its direction "
                    f"{direction.round(3).tolist()} does not point into the domain"
                )
