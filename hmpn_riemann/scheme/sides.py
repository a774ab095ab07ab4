"""What has lately crossed each face of the domain's sides."""

import math

import numpy as np

from ..arrays import Array
from ..kernels.transport.books import ARRIVED, BOOK_SIZE, ENTERED
from ..problem.boundaries import Side
from ..problem.currents import edge_currents
from ..problem.rows import RowLayout
from .incoming import Inputs
from .subdomain import Subdomain


class SideBooks:
    """The notes of each row of cells from the last step.

    With several axes they cover the last two, whose sweeps go in both orders.

    Attributes:
        values: (last or earlier step, all its notes and then its length).
        last: for each axis, the last step's as (group, row, note). The sweeps write there.
    """

    def __init__(self, rows: RowLayout, subdomain: Subdomain) -> None:
        self._rows, self._subdomain, shape = rows, subdomain, subdomain.cells.shape
        self._sizes = [rows.model.num_groups * BOOK_SIZE * math.prod(shape) // n for n in shape]
        self.values = np.zeros((min(len(shape), 2), sum(self._sizes) + 1))
        self.last = self._by_axis(self.values[0])

    def _by_axis(self, notes: Array) -> list[Array]:
        parts = np.split(notes, np.cumsum(self._sizes))[:-1]
        return [each.reshape(self._rows.model.num_groups, -1, BOOK_SIZE) for each in parts]

    def copy(self) -> "SideBooks":
        """With notes of its own."""
        other = SideBooks(self._rows, self._subdomain)
        other.values[...] = self.values
        return other

    def begin_step(self, dt: float) -> None:
        """Before its sweeps."""
        if len(self.values) > 1:
            self.values[1] = self.values[0]
        self.values[0, -1] = dt

    @property
    def duration(self) -> float:
        """Of the steps that are noted."""
        return float(self.values[:, -1].sum())

    def fluxes(self, side: Side, q: Array, inputs: list[Inputs]) -> Array:
        """Per time and area, as (incoming or outgoing, group, *cells along a side).

        The net current is the scheme's own, and so is what an open side lets in. Before the first
        step, and at the other sides, the rest comes from the cells along the side.
        """
        rows, areas, dt = self._rows, self._subdomain.grid.side_areas(side), self.duration
        entered = self._by_axis(self.values.sum(axis=0))[side.axis][..., ENTERED + side.upper]
        arrived = self._by_axis(self.values[:, -1] @ self.values)[side.axis]
        result = np.zeros((2, len(inputs), *areas.shape))
        for group, (own, moments) in enumerate(zip(inputs, rows.by_group(q), strict=True)):
            incoming, outgoing = edge_currents(rows.model.grey, moments, side)
            beams = own.beam_current(rows.rays, side)
            net = incoming + beams - outgoing
            if dt:
                net = entered[group].reshape(areas.shape, order="F")
                net = net / (dt * np.where(areas > 0, areas, np.inf))
            if (outside := own.beyond(side)) is None:
                net = beams if self._subdomain.sides[side].mirrors else net
                both = np.maximum(incoming + beams + outgoing, np.abs(net))
                result[:, group] = (both + net) / 2, (both - net) / 2
                continue
            if dt:
                outgoing = arrived[group, :, ARRIVED + side.upper].reshape(areas.shape, order="F")
                outgoing = outgoing / dt
            incoming = outside.current + (1 - outside.emissivity) * outgoing + beams
            result[:, group] = incoming, incoming - net if dt else outgoing
        return result
