"""The faces of a gas's cells: the fields beside them, and the books of those on the sides."""

import copy

import numpy as np

from ...arrays import Array
from ...problem.boundaries import Side
from ...problem.gas import Gas
from ...problem.model import Model
from ..ledger import Tally
from ..subdomain import Subdomain
from .boosts import Boosts
from .rows import Extender, beside, midway
from .state import with_total_energy


class Faces:
    """All ranks call each member together.

    Attributes:
        subdomain: with the gas's boundaries.
        inflows: the gas's rows beyond this process's sides that have a fixed state.
        gas, moments, vector, scalar: add the ghost cells to the Euler equations' variables, to the
            moments, to a vector, and to a single row.
    """

    def __init__(self, model: Model, subdomain: Subdomain, gas: Gas, tally: Tally) -> None:
        self.tally, self.c, self.gamma, axes = tally, model.c, gas.gamma, range(model.num_dim)
        self.widths, self.volume = (
            [*map(float, subdomain.grid.widths)],
            float(subdomain.grid.volume),
        )
        own = self.subdomain = copy.copy(subdomain)
        own.all_sides, inflows = gas.sides(subdomain.all_sides)
        own.sides = {side: own.all_sides[side] for side in subdomain.sides}
        with subdomain.together():
            beyond = {
                side: state.on(subdomain.cells.side(side.axis), model.num_dim)
                for side, state in inflows.items()
                if side in own.sides
            }
        self.inflows = [gas.conserved(state) for state in beyond.values()]
        fixed = dict(zip(beyond, map(with_total_energy, self.inflows), strict=True))
        signs = [np.where(np.arange(model.num_dim + 2) == 1 + d, -1.0, 1.0) for d in axes]
        self.gas = Extender(own, signs, fixed)
        self.vector = Extender(own, [each[1:-1] for each in signs], {})
        self.scalar = Extender(own, [np.ones(1)] * model.num_dim, {})
        # Gas that flows in brings the radiation with which it is in equilibrium.
        fixed = {
            s: Boosts.comoving(model.blackbody(x[-1]), -x[1:-1] / model.c)
            for s, x in beyond.items()
        }
        self.moments = Extender(own, [model.parity(d) for d in axes], fixed)

    def cells_beside(self, values: Array, axis: int, ghosts: int = 1) -> Array:
        """A scalar field as rows along an axis, with so many ghost cells."""
        return beside(self.scalar(values[None], axis)[0], ghosts)

    def between_cells(self, values: Array, depth: Array, axis: int) -> Array:
        """At the faces. Beside a much thicker cell, it is the value of the thinner one."""
        weights = 1 / self.cells_beside(depth + 1, axis)
        return np.asarray(midway(weights * self.cells_beside(values, axis)) / midway(weights))

    def book(self, axis: int, energy: Array | None = None, momentum: Array | None = None) -> None:
        """Add to the ledger what these fluxes times dt / dx bring through the sides."""
        for side in (Side(axis, False), Side(axis, True)):
            if side in self.subdomain.sides:
                if energy is not None:
                    entered = side.inward * self.volume * energy[..., -side.upper].sum()
                    self.tally["sides"][-1, axis, int(side.upper)] += entered
                if momentum is not None:
                    parts = momentum[..., -side.upper].reshape(len(momentum), -1)
                    self.tally["impulse"][:] += side.inward * self.volume * parts.sum(axis=1)

    def book_radiation(self, axis: int, flux: Array) -> None:
        """The same for the fluxes of the moments."""
        self.book(axis, flux[0] / self.c, flux[1 : 1 + len(self.widths)] / self.c**2)
