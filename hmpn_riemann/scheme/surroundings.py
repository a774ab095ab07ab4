"""What lies beyond an `Infinite` side across a radius.

There the edge cell cannot stand for the outside: curvature would turn its own light back into it.
So the outside is the edge's state at the start, which goes on colliding as the edge's medium does.
"""

from ..arrays import Array
from ..kernels import NUM_GHOST
from ..kernels.collisions import COLLIDE
from ..kernels.pack import WHOLE, Collisions, Strides
from ..problem.boundaries import Side
from .collisions import books_of, point_at
from .ledger import Tally
from .subdomain import Padded, Subdomain


def own_part(state: Array, subdomain: Subdomain) -> Array:
    """This process's part of (cells along the side, rows), as (rows, 1, cells along the side)."""
    part = state[subdomain.cells.slices[1:] or 0]
    return part.T[:, None]


class Surroundings:
    """One side. Its state lies in the tally, and so is saved and restored with it."""

    def __init__(
        self, side: Side, state: Array, subdomain: Subdomain, q: Padded, phases: list[Collisions]
    ) -> None:
        self._state, edge = own_part(state, subdomain), (subdomain.cells.shape[0] - 1) * side.upper
        self._ghost = q.layers[0][-NUM_GHOST if side.upper else NUM_GHOST - 1, : state.shape[1]]
        layout, self._phases = Strides(), phases
        point_at(layout, self._state)
        self._changes = {
            "nx": 1,
            "num_lights": 0,
            "phase": WHOLE,
            "first_cell": edge,
            "origin": layout,
            "target": layout,
            "returned_row": 0,
            "diffuses": False,
            "metering": False,
        }
        self._changes |= books_of(Tally(1))

    def collide(self, phase: int) -> None:
        """Take the half step BEFORE or AFTER the sweeps: 0 or 1."""
        COLLIDE(self._phases[phase].changed(**self._changes))

    def fill_ghosts(self) -> None:
        """Show the state to the edge cells."""
        self._ghost[...] = self._state[:, 0]
