"""PyClaw's classic solvers, with the sweeps in turn and without a copy of q to fall back on.

No speed exceeds c, so the time step is known in advance, and no step is ever rejected.
"""

import math
import sys
from typing import Any

import numpy as np
from clawpack import pyclaw

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..kernels import NUM_GHOST
from .scheme import Scheme
from .source import in_cell_order

SPHERICAL_CFL, SPHERICAL_CFL_MAX = 0.8, 0.9  # above it, the centre is unstable at high degrees
STEP_ROUNDING = 1e-9  # an interval this much longer than a whole number of steps needs no more


class Solver(pyclaw.classic.solver.ClawSolver):
    """The part that all dimensions share."""

    def __init__(self, scheme: Scheme, order: int, package: str) -> None:
        self.scheme = scheme
        self.ledger_is_open = False
        super().__init__(claw_package=package)
        self.num_eqn, self.num_waves, self.fwave = scheme.num_eqn, 2, False
        self.num_ghost, self.order, self.source_split = NUM_GHOST, order, 2
        self.max_steps = sys.maxsize
        if scheme.model.geometry == "spherical":
            self.cfl_desired, self.cfl_max = SPHERICAL_CFL, SPHERICAL_CFL_MAX
        self.dt = self.dt_initial = self.cfl_desired * self._crossing_time
        # The scheme fills the ghost cells, from the boundaries that make_controller was given.
        self.all_bcs = pyclaw.BC.custom

    @property
    def _crossing_time(self) -> float:
        return float(min(self.scheme.patch.delta) / self.scheme.model.c)

    def is_valid(self) -> tuple[bool, str | None]:
        """Whether the settings can be honoured, and if not, why."""
        if any(kind != pyclaw.BC.custom for kind in self.bc_lower + self.bc_upper):
            return False, "the boundaries are set by make_controller, not by bc_lower and bc_upper"
        if not getattr(self, "dimensional_split", True):
            return False, "it needs dimensional_split = True"
        return True, None

    def setup(self, solution: Any) -> None:
        """Check the settings and the state, and allocate the work arrays."""
        scheme, state = self.scheme, solution.state
        valid, reason = self.is_valid()
        if not valid:
            raise InputError(f"the solver cannot run: {reason}")
        with scheme.patch.together():
            self._check_state(state.q)
        state.q = np.array(state.q, dtype=float, order="F")
        if not self.ledger_is_open:
            scheme.tally.initial[:], self.ledger_is_open = scheme.held(state.q).sum(), True
        scheme.setup()
        self._is_set_up = True

    def _check_state(self, q: Array) -> None:
        model, cells = self.scheme.model, self.scheme.patch.cells
        if q.shape != (self.num_eqn, *cells.shape):
            raise InputError(
                f"the solution has the shape {q.shape}, but {model.name} on this grid needs "
                f"{(self.num_eqn, *cells.shape)}"
            )
        if model.closure != "pn":
            model.check_physical("the solution", q, cells.origin)

    def _longest_step(self) -> float:
        if self.dt_variable:
            dt = min(
                self.dt_max, checks.number("cfl_desired", self.cfl_desired) * self._crossing_time
            )
        else:
            dt = checks.number("solver.dt", self.dt)
        cfl = dt / self._crossing_time
        limit = SPHERICAL_CFL_MAX if self.scheme.model.geometry == "spherical" else 1
        if cfl > limit * (1 + STEP_ROUNDING):
            raise InputError(f"the CFL number c dt / dx is {cfl:g}, above {limit}")
        return float(dt)

    def evolve_to_time(self, solution: Any, tend: float | None = None) -> dict[str, Any]:
        """Go to `tend` in equal steps, or take one step without it."""
        if not self._is_set_up:
            self.setup(solution)
        start, longest = solution.t, self._longest_step()
        if tend is None:
            # As in PyClaw, the very first step is no longer than solver.dt.
            dt, count = longest if self.status["numsteps"] else min(self.dt, longest), 1
            tend = start + dt
        else:
            count = max(math.ceil((tend - start) / longest * (1 - STEP_ROUNDING)), 0)
            dt = (tend - start) / max(count, 1)
        if count > self.max_steps:
            raise InputError(
                f"t = {tend:g} is {count} steps away, above max_steps = {self.max_steps}"
            )
        for n in range(1, count + 1):
            self.dt = dt
            if self.before_step is not None:
                self.before_step(self, solution.state)
            self.step(solution)
            solution.t = tend if n == count else start + n * dt
            self.status["numsteps"] += 1
            self.write_gauge_values(solution)
        if not self.dt_variable:
            self.dt = longest
        return dict(self.status)

    def step(self, solution: Any, *_: Any) -> bool:
        """Advance the state by solver.dt. A user's own `step_source` follows, if there is one."""
        state, cfl = solution.state, self.dt / self._crossing_time
        q = in_cell_order(given := state.q)
        if q.shape[1:] != self.scheme.patch.cells.shape or len(q) != self.num_eqn:
            self._check_state(q)
        self.scheme.advance(q, solution.t, self.dt, checks.integer("order", self.order, 1, 2))
        if q is not given:
            state.q = q
        if self.step_source is not None:
            self.step_source(self, state, self.dt)
        self.cfl.set_global_max(cfl)
        status = self.status
        status["cflmax"], status["dtmax"] = (
            max(status["cflmax"], cfl),
            max(status["dtmax"], self.dt),
        )
        status["dtmin"] = min(status["dtmin"], self.dt)
        return True


class Solver1D(Solver, pyclaw.ClawSolver1D):
    """For a slab or a sphere."""


class Solver2D(Solver, pyclaw.ClawSolver2D):
    """For two dimensions."""


class Solver3D(Solver, pyclaw.ClawSolver3D):
    """For three dimensions."""


SOLVERS = {1: Solver1D, 2: Solver2D, 3: Solver3D}
