"""What lies beyond an `Infinite` side across a radius.

There the edge cell cannot stand for the outside: curvature would turn its own light back into it.
So the outside is the edge's state at the start, which goes on colliding as the edge's medium does.
"""

from collections.abc import Sequence

from ...arrays import Array
from ...kernels import NUM_GHOST
from ...kernels.collisions.workspace import WHOLE
from ...problem.boundaries import Side
from ...problem.rows import RowLayout
from ..ledger import Tally
from ..subdomain import Subdomain
from .band import Band
from .collisions import CollisionStep


class Surroundings:
    """One side. Its state lies in the tally, and so is saved and restored with it."""

    def __init__(
        self,
        side: Side,
        state: Array,
        rows: RowLayout,
        subdomain: Subdomain,
        bands: Sequence[Band],
        phases: Sequence[CollisionStep],
        filter_strength: float,
    ) -> None:
        self._state, edge = subdomain.along_side(state), (subdomain.cells.shape[0] - 1) * side.upper
        changes = dict.fromkeys(["num_lights", "returned_row", "spectrum_row", "diffuses"], 0)
        changes |= {"nx": 1, "phase": WHOLE, "first_cell": edge}
        unused = Tally(1, len(bands))
        #: Its half steps before and after the sweeps.
        self.phases = [
            CollisionStep(rows, phase.structs, filter_strength, (), unused, None, None, **changes)
            for phase in phases
        ]
        for phase in self.phases:
            phase.point_at("origin", self._state)
            phase.point_at("target", self._state)
        layer = -NUM_GHOST if side.upper else NUM_GHOST - 1
        self._ghosts = [(rows.of_band(g), b.padded.layers[0][layer]) for g, b in enumerate(bands)]

    def show(self) -> None:
        """Put the state into each group's ghost cells, once those are filled."""
        for index, ghost in self._ghosts:
            ghost[: len(index)] = self._state[index, 0]
