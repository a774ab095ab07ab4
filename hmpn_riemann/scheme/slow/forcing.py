"""How the user's functions of time change over a leap."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..explicit.split import SplitScheme
from .diffusion import Diffusion
from .stencil import along


class Drive(NamedTuple):
    """What is added to the measured rates of E / c, as (group, *cells)."""

    mean: Array  #: over the leap
    end: Array
    source: Array  #: the part of the mean that is the volume source's
    sides: Array  #: and the rest, as the energy per time through (group, axis, lower or upper)
    strays: float  #: the largest relative change of a source or an inflow
    lights_stray: float  #: and of a light, which is not in the rates


class Forcing:
    """For leaps from the time t, after steps of dt. All ranks call each member together."""

    def __init__(self, scheme: SplitScheme, diffusion: Diffusion, t: float, dt: float) -> None:
        self._scheme, self._diffusion, self._t = scheme, diffusion, t
        varying = [each for each in scheme.schedules if each.varies]
        with scheme.subdomain.together():
            self._now = {each: np.add(*each.halves(t - 2 * dt, 2 * dt)) / 2 for each in varying}

    def over(self, length: float) -> Drive:
        """One leap."""
        scheme, shape = self._scheme, (len(self._scheme.bands), *self._scheme.subdomain.cells.shape)
        added, source = np.zeros((2, *shape)), np.zeros(shape)
        sides, strays = np.zeros((shape[0], scheme.model.num_dim, 2)), np.zeros(2)
        if not scheme.varies:
            return Drive(added[0], added[1], source, sides, 0.0, 0.0)
        with scheme.subdomain.together():
            # A function is judged by the sum of its parts in all the groups.
            for number, parts in enumerate(
                zip(*(each.schedules for each in scheme.inputs), strict=True)
            ):
                apart, size, is_light = 0.0, 1e-300, number > len(scheme.inputs[0].incoming)
                for group, schedule in enumerate(parts):
                    if not schedule.varies:
                        continue
                    *changes, own_apart, own_size = schedule.over_leap(
                        self._t, length, self._now[schedule]
                    )
                    apart, size = apart + own_apart, size + own_size
                    if number == 0:
                        added[0, group] += changes[0]
                        added[1, group] += changes[1]
                        source[group] = changes[0]
                    elif not is_light:
                        self._add_inflow(group, number - 1, changes, added, sides)
                strays[int(is_light)] = max(strays[int(is_light)], apart / size)
        strays = scheme.subdomain.largest(strays)
        return Drive(added[0], added[1], source, sides, strays[0], strays[1])

    def _add_inflow(
        self, group: int, number: int, changes: list[Array], added: Array, sides: Array
    ) -> None:
        inflow, grid = self._scheme.inputs[group].incoming[number], self._scheme.subdomain.grid
        side = inflow.side
        edge = (group, *along(side.axis, -side.upper)[1:])
        intake = (
            self._diffusion.inlets[side][group] * 4 * inflow.unit_flux[0] * grid.side_areas(side)
        )
        volumes = np.broadcast_to(grid.volume, added.shape[1:])[edge]
        for own, change in zip(added, changes, strict=True):
            own[edge] += intake * change / volumes
        sides[group, side.axis, int(side.upper)] += np.sum(intake * changes[0])
