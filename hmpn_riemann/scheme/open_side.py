"""A vacuum or an inflow, by the half-range flux."""

import numpy as np

from ..arrays import Array
from ..kernels import NUM_GHOST
from ..kernels.boundary import HALF_RANGE_FLUX, HalfRange
from ..kernels.tables import Scratch, work_rows
from ..problem.boundaries import Boundary, Inflow, Side, Vacuum
from ..problem.cells import Cells
from ..problem.model import Model
from ..problem.schedule import Schedule
from ..simd.lanes import WIDTH
from ..simd.sparse import Sparse
from ..simd.structs import new_rows
from .subdomain import Padded
from .tables import ansatz_table, inward_rule, kernel_tables


def is_open(kind: Boundary | None) -> bool:
    """Whether radiation passes this boundary by the half-range flux."""
    return isinstance(kind, Vacuum | Inflow)


class IncomingLight:
    """The radiation beyond an open side."""

    def __init__(self, model: Model, cells: Cells, side: Side, kind: Boundary) -> None:
        self.side, self.cells = side, cells.side(side.axis)
        inflow = kind if isinstance(kind, Inflow) else Inflow.isotropic(0.0)
        self.schedule = Schedule(f"the inflow's E at {side.name}", inflow.E, self.cells)
        #: The sign of each moment in the mirror that makes this a lower side.
        self.mirror = model.basis.parity(side.axis) if side.upper else np.ones(model.num_moments)
        #: The flux of the moments that enters for E = 1, in that mirror.
        self.unit_flux = np.array(inflow.incoming(model, side))
        self.E = np.zeros(()) if self.schedule.varies else self.schedule.at(0.0)

    def set_step(self, t: float, dt: float) -> None:
        """Find the mean E outside during a step."""
        if self.schedule.varies:
            self.E = self.schedule.mean(t, dt)


class OpenSide:
    """Puts the fluctuation that enters each cell of a side into its outermost ghost cell."""

    def __init__(self, model: Model, outside: IncomingLight, q: Padded) -> None:
        self.outside = outside
        axis, size, shape = outside.side.axis, model.num_moments, outside.cells.shape
        layers = q.layers[axis][::-1] if outside.side.upper else q.layers[axis]
        self._edge, self._ghost = layers[NUM_GHOST, :size], layers[0, :size]

        t, count = kernel_tables(model), int(np.prod(shape))
        half_range = model.basis.half_range(axis)
        h = self._struct = HalfRange(tables=t, scratch=Scratch.of(t), axis=axis, count=count)
        h.update(cells=np.zeros((size, *shape), order="F"), mirror=outside.mirror)
        h.update(outside=np.zeros(count + WIDTH), passing=np.ones(count + WIDTH))
        h.update(
            incoming=outside.unit_flux, isotropic=4 * half_range[:, 0] * model.basis.parity(axis)
        )
        h.update(q=new_rows(work_rows(t)), inward=new_rows(size), polynomial=new_rows(size))
        if t.linear:
            h.linear_flux = Sparse.of(half_range)
        else:
            h.ansatz, h.ansatz_table = ansatz_table(model.degree, model.num_dim)
            h.harmonics, h.weights = inward_rule(model.degree, model.num_dim, axis)
            h.update(num_nodes=len(h.weights), columns=new_rows(h.ansatz_table.width))
            h.streaming = Sparse.of(model.basis.streaming[axis])
        self._energy = h.outside[:count].reshape(shape, order="F")
        self._passing = h.passing[:count].reshape(shape, order="F")

    def set_depth(self, depth: Array, nu: float) -> None:
        """Take in the optical depth sigma dx at the faces, and the Courant number.

        Half a cell lies between the face and the state that the ansatz comes from. Diffusion across
        it, with Marshak's condition at the face, lowers the net current by this factor.
        """
        self._passing[...] = 1 / (1 + 3 / 8 * depth - np.tanh(nu * depth / 2) / 2)

    def fill_ghost(self) -> None:
        """From the present state of the edge cells."""
        self._energy[...] = self.outside.E
        self._struct.cells[...] = self._edge
        HALF_RANGE_FLUX(self._struct)
        self._ghost[...] = self._struct.cells
