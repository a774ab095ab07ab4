"""The light beyond a vacuum or an inflow."""

import numpy as np

from ..problem.boundaries import Boundary, Inflow, Side, Vacuum
from ..problem.cells import Cells
from ..problem.model import Model
from ..problem.schedule import Schedule


def is_open(kind: Boundary | None) -> bool:
    """Whether radiation passes this boundary by the half-range flux."""
    return isinstance(kind, Vacuum | Inflow)


class IncomingLight:
    """The radiation beyond an open side."""

    def __init__(self, model: Model, cells: Cells, side: Side, kind: Boundary) -> None:
        self.side, self.cells = side, cells.side(side.axis)
        inflow = kind if isinstance(kind, Inflow) else Inflow.isotropic(0.0)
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
        self.E = np.zeros(()) if self.schedule.varies else self.schedule.at(0.0)

    def set_step(self, t: float, dt: float) -> None:
        """Find the mean E outside during a step."""
        if self.schedule.varies:
            self.E = self.schedule.mean(t, dt)
