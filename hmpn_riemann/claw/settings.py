"""PyClaw's settings that this solver does not use. docs/pyclaw.md has the whole table.

One whose neglect would give a wrong result is refused. A harmless one gets a warning.
"""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import checks
from ..checks import InputError
from ..problem.grid import Grid
from .grids import grid_of

_BOUNDARIES = "the boundaries are set by make_controller"
SOLVER_REFUSES = {
    **dict.fromkeys(["bc_lower", "bc_upper", "user_bc_lower", "user_bc_upper"], _BOUNDARIES),
    "dimensional_split": "it needs dimensional_split = True",
    "rp": "it has its own Riemann solver",
}
SOLVER_IGNORES = {
    "limiters": "the scheme has its own limiter",
    **dict.fromkeys(
        [
            "num_eqn",
            "num_waves",
            "num_ghost",
            "fwave",
            "kernel_language",
            "transverse_waves",
        ],
        "the scheme fixes it",
    ),
    "reflect_index": _BOUNDARIES,
    **dict.fromkeys(
        ["aux_bc_lower", "aux_bc_upper", "user_aux_bc_lower", "user_aux_bc_upper"],
        "the scheme does not read aux",
    ),
    "verbosity": "set the controller's",
}
CONTROLLER_IGNORES = {
    **dict.fromkeys(
        ["xdir", "rundir", "xclawcmd", "xclawout", "xclawerr", "runmake", "savecode"],
        "no Fortran program is run",
    ),
    "start_frame": "call resume() to go on from a frame",
}


class Watch:
    """Notices when a script changes attributes that have no effect."""

    def __init__(
        self, owner: Any, label: str, ignored: dict[str, str], refused: dict[str, str]
    ) -> None:
        self._label, self._ignored, self._refused = label, ignored, refused
        self._known: dict[str, Any] = {}
        self.accept(owner, [*ignored, *refused])

    def accept(self, owner: Any, names: Iterable[str]) -> None:
        """Take these attributes' present values for the usual ones."""
        self._known |= {name: copy.deepcopy(getattr(owner, name, None)) for name in names}

    def _changed(self, owner: Any, names: Iterable[str]) -> list[str]:
        return [n for n in names if repr(getattr(owner, n, None)) != repr(self._known[n])]

    def refusal(self, owner: Any) -> str | None:
        """Why the settings cannot be honoured, if they cannot."""
        for name in self._changed(owner, self._refused):
            return f"{self._label}.{name} cannot be changed: {self._refused[name]}"
        return None

    def check(self, owner: Any) -> None:
        """Raise for a refused setting, and warn once of each ignored one."""
        if reason := self.refusal(owner):
            raise InputError(reason)
        for name in self._changed(owner, self._ignored):
            self.accept(owner, [name])
            checks.warn(f"{self._label}.{name} is ignored: {self._ignored[name]}")


def check_state(state: Any, grid: Grid) -> None:
    """Refuse what would change the cells' volumes."""
    if list(state.patch.num_cells_global) == list(grid.cells.global_shape):
        edges = grid_of(state.patch, grid.geometry).edges
        if not all(map(np.array_equal, edges, grid.edges)):
            raise InputError(
                "the solution's cells differ from those that make_controller was given: set "
                "grid.mapc2p before that call, and go on from a graded frame with resume()"
            )
    if state.index_capa is not None and state.index_capa >= 0:
        raise InputError(
            "state.index_capa cannot be set: the cells' volumes come from the geometry"
        )
