"""Gas and radiation in the course of one gas step."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...problem.gas import kinetic_energy

SPARE_HEAT = 0.01  # of a cell's lack of e, that the radiation lends beyond it
FLUX_ROUNDING = 1e-12


class GasFailure(Exception):
    """A gas step cannot be taken. `factor` is the part of its length to try next."""

    def __init__(self, message: str, factor: float = 0.5) -> None:
        super().__init__(message)
        self.factor = factor


@dataclass
class State:
    """Each array is (row, *cells).

    The parts of a step are accurate only to first order in v / c, so E and F are also kept in a
    second account, which gains only fluxes through faces and what the gas loses.
    """

    moments: Array  #: the laboratory's
    lights: Array
    gas: Array  #: the density, the momentum and e
    due: Array  #: that account
    carried: list[Array]  #: the sums of `Meters.carried`

    @property
    def velocity(self) -> Array:
        """Of the gas."""
        return np.asarray(self.gas[1:-1] / self.gas[0])

    def push(self, momentum: Array) -> Array:
        """Give the gas momentum. Returns its gain of kinetic energy."""
        gain = (momentum * (self.gas[1:-1] + momentum / 2)).sum(axis=0) / self.gas[0]
        self.gas[1:-1] += momentum
        return np.asarray(gain)

    def borrow_heat(self, c: float, lends: Array | bool = True) -> None:
        """Keep e > 0 from the radiation of a cell, where that has enough."""
        loan = -c * (1 + SPARE_HEAT) * np.minimum(self.gas[-1], 0.0)
        loan = np.where(lends & (loan < self.moments[0]), loan, 0.0)
        self.gas[-1] += loan / c
        self.moments[0] -= loan
        self.due[0] -= loan

    def rescue(self, c: float, is_linear: bool) -> None:
        """Keep e > 0 and |F| <= E, by exchanges between the gas and the radiation of a cell."""
        own, heat = self.moments[: len(self.due)], self.gas[-1]
        before, flux = own.copy(), np.hypot.reduce(np.abs(own[1:]), axis=0)

        if not is_linear and (is_beyond := flux > own[0] * (1 + FLUX_ROUNDING)).any():
            heat += np.minimum(own[0], 0.0) / c
            np.maximum(own[0], 0.0, out=own[0])
            own[1:] *= np.where(is_beyond, own[0] / np.maximum(flux, 1e-300), 1.0)
            heat -= self.push((before[1:] - own[1:]) / c**2)
        self.due += own - before
        self.borrow_heat(c)


def with_total_energy(gas: Array, sign: int = 1) -> Array:
    """The Euler equations' variables from the gas's rows, or with a sign of -1 the reverse."""
    return np.concatenate([gas[:-1], [gas[-1] + sign * kinetic_energy(gas)]])
