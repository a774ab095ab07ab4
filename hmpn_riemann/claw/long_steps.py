"""The solvers for scheme="implicit" and for a gas, whose steps are chosen one by one."""

import math
from typing import Any

from clawpack import pyclaw

from .. import checks
from ..checks import InputError
from ..scheme.explicit.collisions import in_cell_order
from ..scheme.slow.implicit import ImplicitScheme
from .solver import Solver

MOST_LOST_STEPS = 100_000  # in a row that are too short to change t, as after a sudden jump


class LongStepSolver(Solver):
    """`cfl_desired` sets the ordinary steps, and `dt_max` bounds all.

    Attributes:
        tolerance: scales how much a leap may change the solution. The error goes with it.
    """

    scheme: ImplicitScheme

    def __init__(self, scheme: ImplicitScheme, order: int, package: str) -> None:
        self.tolerance, self._lost = 1.0, [0]
        super().__init__(scheme, order, package)

    def check(self, solution: Any) -> None:
        super().check(solution)
        if checks.number("solver.tolerance", self.tolerance) > 2:
            raise InputError(f"solver.tolerance must be at most 2, not {self.tolerance}")
        name = "scheme='implicit'" if self.scheme.medium.gas is None else "a gas"
        if self.step_source is not None:
            raise InputError(f"{name} cannot be used with a solver.step_source")
        if not self.dt_variable:
            raise InputError(f"{name} needs dt_variable: to bound its steps, set dt_max")

    def count_steps(self, start: float, end: float) -> int:
        """None are known in advance."""
        self.ordinary_step()
        return 0

    def evolve_to_time(self, solution: Any, tend: float | None = None) -> dict[str, Any]:
        """Go to `tend`, or take one step without it."""
        if not self._is_set_up:
            self.setup(solution)
        if tend is None:
            elapsed = solution.t - (self.scheme.start or 0.0)
            self._next_step(solution, solution.t + max(elapsed, 100 * self.ordinary_step()))
            return dict(self.status)
        self.scheme.begin(solution.t, tend)
        limit = self.status["numsteps"] + self.max_steps
        while solution.t < tend:
            if self.status["numsteps"] >= limit:
                raise InputError(f"t = {tend:g} is not reached in max_steps = {self.max_steps}")
            self._next_step(solution, tend)
        return dict(self.status)

    def _next_step(self, solution: Any, tend: float) -> None:
        state, scheme = solution.state, self.scheme
        if self.before_step is not None:
            self._call_script(state, self.before_step)
        if (q := in_cell_order(given := state.q)) is not given:
            state.q = q
        if q.shape != (scheme.all_rows.count, *scheme.subdomain.cells.shape):
            self._check_q(q)
        left, ordinary = tend - state.t, self.ordinary_step()
        room = left if self.dt_max >= left else left / math.ceil(left / self.dt_max)
        dt, end = scheme.propose(q, state.t, tend, room, ordinary, self.order, self.tolerance)
        self._lost[0] = self._lost[0] + 1 if state.t + dt == state.t else 0
        if self._lost[0] > MOST_LOST_STEPS:
            raise InputError(f"at t = {state.t:g}, a step of {dt:g} is lost in the rounding of t")
        self.__dict__["dt"] = dt  # PyClaw's __setattr__ is slow
        self._take_step(solution, end)
        self.status.update(scheme.counts)
        if self.progress is not None:
            self.progress(state.t)


class LongStepSolver1D(LongStepSolver, pyclaw.ClawSolver1D):
    """For one dimension."""


class LongStepSolver2D(LongStepSolver, pyclaw.ClawSolver2D):
    """For two dimensions."""


class LongStepSolver3D(LongStepSolver, pyclaw.ClawSolver3D):
    """For three dimensions."""


LONG_STEP_SOLVERS = {1: LongStepSolver1D, 2: LongStepSolver2D, 3: LongStepSolver3D}
