"""What brings energy in: the light beyond the open sides, the lights, and the source."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..problem.boundaries import Boundary, Inflow, Side
from ..problem.cells import Cells
from ..problem.lights import Beam, Light, Ray
from ..problem.model import Model
from ..problem.schedule import Schedule
from .subdomain import Subdomain


def _strength(light: Light, subdomain: Subdomain) -> Schedule | None:
    """A light's strength in time, where this process needs it."""
    if not isinstance(light, Beam):
        return Schedule("the point source's power", light.power, Cells((), (), ()))
    if (side := Side.named(light.side)) not in subdomain.sides:
        return None
    return Schedule(f"the beam's E at {light.side}", light.E, subdomain.cells.side(side.axis))


class IncomingLight:
    """The radiation beyond an open side."""

    def __init__(self, model: Model, cells: Cells, side: Side, kind: Boundary) -> None:
        self.side, self.cells = side, cells.side(side.axis)
        inflow = kind.inflow or Inflow.isotropic(0.0)
        name = f"the inflow's E at {side.name}"
        self.schedule = Schedule(name, inflow.E, self.cells)
        #: The sign of each moment in the mirror that makes this a lower side.
        self.mirror = model.basis.parity(side.axis) if side.upper else np.ones(model.num_moments)
        #: The flux of the moments that enters for E = 1, in that mirror.
        self.unit_flux = np.array(
            self.cells.take(
                f"the intensity at {side.name}", inflow.incoming(model, side), leading=1
            )
        )
        self.emissivity = self.cells.take(
            f"the emissivity at {side.name}", np.asarray(kind.emissivity)
        )
        self.E = np.zeros(()) if self.schedule.varies else self.schedule.at(0.0)

    @property
    def current(self) -> Array:
        """What it sends in per area, apart from what a wall reflects."""
        return np.asarray(self.emissivity * self.E * self.unit_flux[0])

    def set_step(self, t: float, dt: float) -> None:
        """Find the mean E outside during a step."""
        if self.schedule.varies:
            self.E = self.schedule.mean(t, dt)


class Inputs:
    """All that brings energy into one group of the radiation."""

    def __init__(
        self,
        model: Model,
        subdomain: Subdomain,
        source: Schedule,
        sides: Mapping[Side, Boundary],
        lights: Sequence[Light],
    ) -> None:
        self.strengths = [_strength(light, subdomain) for light in lights]
        self.incoming = [
            IncomingLight(model, subdomain.cells, side, kind)
            for side, kind in sides.items()
            if kind.is_open and side in subdomain.sides
        ]
        self.source = source
        self.schedules = [self.source, *(light.schedule for light in self.incoming)]
        self.schedules += [each for each in self.strengths if each is not None]
        fields = [kind.inflow.E for kind in sides.values() if kind.inflow]
        fields += [light.E if isinstance(light, Beam) else light.power for light in lights]
        #: Whether any rank has to call a user's function of time.
        self.varies = source.varies or any(map(callable, fields))

    def beyond(self, side: Side) -> IncomingLight | None:
        """If the side is open, and this process has it."""
        return next((light for light in self.incoming if light.side == side), None)

    def beam_current(self, rays: Sequence[Ray], side: Side) -> Array:
        """What the beams bring in through a side, per area."""
        pairs = zip(rays, self.strengths, strict=True)
        own = [
            s.latest * abs(ray.vector[side.axis]) for ray, s in pairs if s and ray.side == side.name
        ]
        return np.asarray(sum(own, np.zeros(())))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Inputs":
        other = copy.copy(self)
        other.incoming = [copy.copy(light) for light in self.incoming]
        return other
