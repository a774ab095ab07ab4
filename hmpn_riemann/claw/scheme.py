"""What every way of taking a time step has in common."""

from abc import ABC, abstractmethod

import numpy as np

from ..arrays import Array
from ..medium import LocalMedium
from ..model import Model
from .ledger import Ledger, Tally, make_ledger
from .open_side import Outside, is_open
from .patch import Patch


class Scheme(ABC):
    """A problem on one process, and the books of its energy."""

    def __init__(self, model: Model, patch: Patch, medium: LocalMedium) -> None:
        self.model, self.patch, self.medium = model, patch, medium
        self.num_eqn = model.num_moments + (medium.material is not None)
        self.outside = [
            Outside(model, patch.cells, axis, upper, kind)
            for (axis, upper), kind in patch.sides.items()
            if is_open(kind)
        ]
        self.tally = Tally(model.num_dim)

    def setup(self) -> None:  # noqa: B027
        """Allocate and compile. All ranks call this together."""

    @abstractmethod
    def advance(self, q: Array, t: float, dt: float, order: int) -> None:
        """Take q, which is `in_cell_order`, from t to t + dt in place."""

    def held(self, q: Array) -> Array:
        """The energy of this process's radiation and matter."""
        matter = q[-1] if self.medium.material is not None else np.zeros(())
        return np.array([np.sum(e * self.patch.volume) for e in (q[0] / self.model.c, matter)])

    def ledger(self, q: Array) -> Ledger:
        """The books so far. All ranks call this together."""
        totals = self.patch.total(np.concatenate([self.held(q), self.tally.values]))
        return make_ledger(totals, self.medium.material is not None)
