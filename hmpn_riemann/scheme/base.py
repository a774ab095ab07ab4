"""What every way of taking a time step has in common."""

import copy
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..arrays import Array
from ..problem.boundaries import Inflow
from ..problem.medium import LocalMedium
from ..problem.model import Model
from ..problem.rows import RowLayout
from .ledger import Ledger, Tally
from .open_side import IncomingLight, is_open
from .subdomain import Subdomain


class Scheme(ABC):
    """A problem on one process, and the books of its energy."""

    def __init__(self, model: Model, subdomain: Subdomain, medium: LocalMedium) -> None:
        self.model, self.subdomain, self.medium = model, subdomain, medium
        self.rows = RowLayout(model, medium.material is not None)
        self.incoming = [
            IncomingLight(model, subdomain.cells, side, kind)
            for side, kind in subdomain.sides.items()
            if is_open(kind)
        ]
        self.source = medium.source_in_time()
        self.schedules = [self.source, *(light.schedule for light in self.incoming)]
        #: Whether any rank has to call a user's function of time.
        self.varies = medium.source_varies or any(
            isinstance(kind, Inflow) and callable(kind.E) for kind in subdomain.all_sides.values()
        )
        self.tally = Tally(model.num_dim)
        #: The time at which the ledger was opened, once it is.
        self.start: float | None = None
        #: Positive once q holds the result of a step. See `advance`.
        self.done = np.zeros(1)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Scheme":
        """The problem never changes, so it is shared. The copy needs its own `setup`."""
        other = copy.copy(self)
        other.tally, other.done = copy.deepcopy(self.tally), np.zeros(1)
        other.incoming = [copy.copy(light) for light in self.incoming]
        return other

    def setup(self) -> None:  # noqa: B027
        """Allocate and compile. All ranks call this together."""

    @abstractmethod
    def advance(self, q: Array, t: float, dt: float, order: int) -> None:
        """Take q, which is `in_cell_order`, from t to t + dt in place.

        An interrupt may come at any line. So q changes only in the last operation, which also sets
        `done`. If that was not reached, the caller restores the tally.
        """

    def try_functions(self, t: float, dt: float) -> None:
        """Raise if a user's function of time fails within the first step."""
        with self.subdomain.together():
            for schedule in self.schedules:
                schedule.at(t + 1e-3 * dt)

    def held(self, q: Array) -> tuple[float, float]:
        """The energy of this process's radiation and matter."""
        volume = self.subdomain.volume
        matter = np.sum(q[self.rows.matter] * volume) if self.rows.has_material else 0.0
        return np.sum(self.rows.energy(q) * volume) / self.model.c, matter

    def open_ledger(self, q: Array, t: float) -> None:
        """Start the books from this state, unless they are open."""
        if self.start is None:
            self.tally["initial"][:], self.start = sum(self.held(q)), float(t)

    def adopt(self, ledger: Ledger, start: float) -> None:
        """Go on with the books of an earlier run."""
        self.tally.values[:], self.start = 0.0, start
        if self.subdomain.is_root:
            self.tally.restore(ledger)

    def ledger(self, q: Array) -> Ledger:
        """The books so far. All ranks call this together."""
        tally = copy.deepcopy(self.tally)
        tally["radiation"][:], tally["matter"][:] = held = self.held(q)
        if self.start is None:
            tally["initial"][:] = sum(held)
        tally.values[:] = self.subdomain.total(tally.values)
        return tally.ledger(self.rows.has_material)
