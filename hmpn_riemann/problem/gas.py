"""An ideal gas that moves, and its boundary conditions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..arrays import Array
from ..checks import InputError
from .boundaries import Boundary, Infinite, Reflective, Side
from .cells import Cells


def _positive(name: str, value: Any) -> Array:
    array = checks.finite(name, value).copy()
    checks.refuse_where(array <= 0, f"{name} must be positive", array)
    return array


@dataclass(frozen=True, eq=False)
class _State:
    density: Any
    velocity: Any
    temperature: Any

    def __post_init__(self) -> None:
        for name in ("density", "temperature"):
            object.__setattr__(self, name, _positive(f"the gas's {name}", getattr(self, name)))
        given = self.velocity
        entries = given if isinstance(given, list | tuple) or np.ndim(given) else [given]
        checked = tuple(checks.finite("the gas's velocity", each).copy() for each in entries)
        object.__setattr__(self, "velocity", checked)

    def on(self, cells: Cells, num_dim: int) -> Array:
        """The density, the velocity and the temperature, as (2 + num_dim, *cells)."""
        velocity = self.velocity
        if len(velocity) == 1 and not velocity[0].ndim and not velocity[0]:
            velocity *= num_dim
        elif num_dim == 1 and (len(velocity),) in (cells.shape, cells.global_shape):
            velocity = (np.array(velocity),) if len(velocity) > 1 else velocity
        if len(velocity) != num_dim:
            raise InputError(
                f"the gas's velocity must have one entry for each of the {num_dim} axes, but has "
                f"{len(velocity)}. Each entry is a number or an array"
            )
        names = ["density", *["velocity"] * num_dim, "temperature"]
        fields = zip(names, [self.density, *velocity, self.temperature], strict=True)
        return np.array(
            [np.broadcast_to(cells.take(f"the gas's {n}", x), cells.shape) for n, x in fields]
        )


@dataclass(frozen=True, eq=False)
class GasInflow(_State):
    """A fixed state of the gas beyond a side, for `Gas.boundary`.

    Args:
        density: a number, or an array along the side.
        velocity: an entry like that for each axis.
        temperature: likewise.
    """


@dataclass(frozen=True, eq=False)
class Gas(_State):
    """An ideal gas with p = rho `gas_constant` T, in place of a material and its temperature.

    Args:
        density: a number, or an array over the cells.
        velocity: an entry like that for each axis.
        temperature: likewise.
        gamma: the ratio of the specific heats.
        gas_constant: per mass.
        boundary: one for all sides, or a dict for some. `Reflective()` and `Wall` are solid, a
            `GasInflow` is a fixed state, and the others let the gas flow out. By default the gas
            follows the radiation's boundary.
    """

    gamma: float
    gas_constant: float
    boundary: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("gamma", "gas_constant"):
            object.__setattr__(self, name, checks.number(name, getattr(self, name)))
        if self.gamma <= 1:
            raise InputError(f"gamma must be above 1, not {self.gamma:g}")

    @property
    def specific_heat(self) -> float:
        """At constant volume."""
        return self.gas_constant / (self.gamma - 1)

    def conserved(self, state: Array) -> Array:
        """The density, the momentum and e, from the result of `on`."""
        return np.array(
            [state[0], *(state[0] * state[1:-1]), self.specific_heat * state[0] * state[-1]]
        )

    def sides(
        self, radiation: Mapping[Side, Boundary]
    ) -> tuple[dict[Side, Boundary], dict[Side, GasInflow]]:
        """How the gas's ghost cells are filled at each side, and where they are then fixed."""
        given, names = self.boundary, [side.name for side in radiation]
        if not isinstance(given, Mapping):
            given = {} if given is None else dict.fromkeys(names, given)
        for name in set(given) - set(names):
            raise checks.unknown("side of the gas", name, names)
        sides, inflows = {}, {}
        for side, other in radiation.items():
            kind = given.get(side.name, other)
            if isinstance(kind, GasInflow):
                inflows[side], kind = kind, Infinite()
            if not isinstance(kind, Boundary):
                raise InputError(
                    f"the gas's boundary at {side.name} must be such as Reflective() or a "
                    f"GasInflow, not {kind!r:.60}"
                )
            if kind.wraps != other.wraps:
                raise InputError(
                    f"at {side.name}, gas and radiation must both be periodic, or neither"
                )
            sides[side] = Reflective() if kind.is_solid else kind
        return sides, inflows


def kinetic_energy(gas: Array) -> Array:
    """Per volume, from the rows of the density, the momentum and an energy."""
    return np.asarray((gas[1:-1] ** 2).sum(axis=0) / (2 * gas[0]))
