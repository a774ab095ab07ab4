"""Lights: beams and point sources, which are carried apart from the moments until they collide."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..closure.harmonics import embed
from ..limits import MAX_LIGHTS, refuse_more
from .boundaries import SIDES, Boundary, Side, beam_direction
from .fields import checked_field
from .model import Model

ON_A_FACE = 1e-9  # a source this close to a face, in cell widths, lies on it


class Ray(NamedTuple):
    """Where a light's rays go: along a beam's direction from a side, or away from a position."""

    side: str | None
    vector: tuple[float, ...]

    def directions(self, centers: Sequence[Array]) -> Array:
        """Unit vectors (3, *cells) at cells with these centres. At the source itself it is zero."""
        if self.side is not None:
            return np.multiply.outer(self.vector, np.ones(np.shape(centers[0])))
        away = embed(np.array([x - origin for x, origin in zip(centers, self.vector, strict=True)]))
        length = np.linalg.norm(away, axis=0)
        return away / np.where(length > ON_A_FACE * length.max(), length, np.inf)


@dataclass(frozen=True, eq=False)
class Beam:
    """A beam that enters through a boundary, and whose uncollided flux is carried apart.

    It comes on top of what the boundary condition lets in.

    Args:
        side: such as "x_lower".
        E: a number, an array along the side, or a function of time that returns either.
            With groups, a `PerGroup` of those, or a `Spectrum`.
        direction: it has num_dim entries, or three, to cross a slab obliquely or leave a plane.
    """

    side: str
    E: Any
    direction: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "side", checks.choice("side", self.side, SIDES))
        object.__setattr__(self, "E", checked_field("the beam's energy E", self.E))
        object.__setattr__(self, "direction", beam_direction(self.direction))

    def ray(self, model: Model, lower: Array, upper: Array, sides: Mapping[Side, Boundary]) -> Ray:
        """Raise unless this light can shine into a domain."""
        side, name = Side.named(self.side), f"the beam at {self.side}"
        if side not in sides:
            raise checks.unknown("side", self.side, SIDES[: 2 * model.num_dim])
        if self.direction.shape not in [(model.num_dim,), (3,)]:
            raise InputError(f"the direction of {name} must have {model.num_dim} or 3 entries")
        direction = embed(self.direction)
        if side.inward * direction[side.axis] <= 0:
            raise InputError(
                f"{name} does not enter through its side: "
                f"its direction is {direction.round(3).tolist()}"
            )
        if model.coordinates.curved and np.count_nonzero(np.abs(direction) > 1e-12) > 1:
            raise InputError(
                f"{name} must meet its side head on: in geometry={model.geometry!r}, an oblique "
                "beam has no single direction. Give it as an Inflow"
            )
        if model.coordinates.curved and side.axis == 0 and lower[0] == 0:
            raise InputError(
                f"{name} is radial, so it needs a domain that starts at a radius above 0"
            )
        return Ray(self.side, tuple(direction.tolist()))


@dataclass(frozen=True, eq=False)
class PointSource:
    """An isotropic source in a 3D grid, on a cylinder's axis or at a sphere's centre.

    Args:
        position: its coordinates in the grid.
        power: the energy per time, or a function of time. From a source on a side, only the part
            that shines into the domain counts.
    """

    position: Any
    power: Any

    def __post_init__(self) -> None:
        position = np.atleast_1d(checks.finite("the point source's position", self.position))
        object.__setattr__(self, "position", position.copy())
        object.__setattr__(self, "power", checked_field("the point source's power", self.power))

    def ray(self, model: Model, lower: Array, upper: Array, sides: Mapping[Side, Boundary]) -> Ray:
        """Raise unless this light can shine into a domain."""
        geometry, x = model.coordinates, self.position
        name = f"the point source at {x.tolist()}"
        if model.num_dim != geometry.point_dimension:
            raise InputError(
                f"{name} breaks the symmetry: with geometry={model.geometry!r}, it needs "
                f"num_dim={geometry.point_dimension}"
            )
        if x.shape != (model.num_dim,):
            raise InputError(f"the position of {name} must have {model.num_dim} entries")
        if geometry.curved and x[0] != 0:
            raise InputError(
                f"{name} lies off the centre or the axis of symmetry: its radius must be 0"
            )
        if ((x < lower) | (x > upper)).any():
            raise InputError(
                f"{name} lies outside the grid, from {lower.tolist()} to {upper.tolist()}"
            )
        for side, kind in sides.items():
            if kind.wraps and x[side.axis] == (upper if side.upper else lower)[side.axis]:
                raise InputError(f"{name} lies on the periodic side {side.name}: move the domain")
        return Ray(None, tuple(x.tolist()))


Light = Beam | PointSource


def checked_lights(lights: Any) -> tuple[Light, ...]:
    """From a list of lights, one light, or None."""
    given = [] if lights is None else [lights] if isinstance(lights, Light) else lights
    if isinstance(given, Sequence):
        refuse_more("lights", len(given), MAX_LIGHTS)
    if not isinstance(given, Sequence) or not all(isinstance(each, Light) for each in given):
        raise InputError(f"lights must be a list of Beam and PointSource, not {lights!r:.60}")
    return tuple(given)


def lights_by_group(lights: Sequence[Light], model: Model) -> list[list[Light]]:
    """The grey lights of each group."""
    result: list[list[Light]] = [[] for _ in range(model.num_groups)]
    for light in lights:
        key, name = (
            ("E", "the beam's E")
            if isinstance(light, Beam)
            else ("power", "the point source's power")
        )
        for own, part in zip(result, model.by_group(name, getattr(light, key)), strict=True):
            own.append(copy.copy(light))
            object.__setattr__(own[-1], key, part)
    return result
