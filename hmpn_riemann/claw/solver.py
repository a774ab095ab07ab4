"""PyClaw's classic solvers, with the sweeps in turn and without a copy of q to fall back on.

No speed exceeds c, so the time step is known in advance, and no step is ever rejected.
"""

import copy
import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from clawpack import pyclaw

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..kernels import NUM_GHOST
from ..scheme.base import Scheme
from ..scheme.explicit.collisions import in_cell_order
from .forecast import about_the_step
from .gauges import Gauges, place_gauges
from .settings import SOLVER_IGNORES, SOLVER_REFUSES, Watch, check_state

STEP_ROUNDING = 1e-9  # an interval this much longer than a whole number of steps needs no more


def _positive(name: str, value: Any) -> float:
    """`checks.number`, without its cost in the usual case."""
    return value if type(value) is float and 0 < value < math.inf else checks.number(name, value)


class Solver(pyclaw.classic.solver.ClawSolver):
    """The part that all dimensions share.

    Attributes:
        progress: if set, it is called with the time after each step.
    """

    def __init__(self, scheme: Scheme, order: int, package: str) -> None:
        self.scheme, self.gauges = scheme, Gauges()
        self.progress: Callable[[float], Any] | None = None
        self._crossing_time = scheme.subdomain.grid.narrowest / scheme.model.speed
        self._geometry = geometry = scheme.model.coordinates
        self._usual_dt = geometry.cfl_desired * self._crossing_time
        self._watch: Any = None
        super().__init__(claw_package=package)
        self.num_eqn, self.num_waves, self.fwave = scheme.all_rows.count, 2, False
        self.num_ghost, self.order, self.source_split = NUM_GHOST, order, 2
        self.max_steps = sys.maxsize
        self.cfl_desired, self.cfl_max = geometry.cfl_desired, geometry.cfl_max
        self.dt = self.dt_initial = self._usual_dt
        # The scheme fills the ghost cells, from the boundaries that make_controller was given.
        self.all_bcs = pyclaw.BC.custom
        self._watch = Watch(self, "solver", SOLVER_IGNORES, SOLVER_REFUSES)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Solver":
        memo[id(self.claw_package)], memo[id(self.gauges)] = self.claw_package, Gauges()
        memo[id(self.cfl)] = copy.copy(self.cfl)
        memo[id(self)] = other = copy.copy(self)
        other.__dict__.update(copy.deepcopy(vars(self), memo), _is_set_up=False)
        return other

    def is_valid(self) -> tuple[bool, str | None]:
        """Whether the settings can be honoured, and if not, why."""
        reason = self._watch.refusal(self)
        return reason is None, reason

    def check(self, solution: Any) -> None:
        """Raise unless the settings and the state can be used."""
        self._watch.check(self)
        checks.integer("order", self.order, 1, 2)
        checks.integer("source_split", self.source_split, 1, 2)
        with self.scheme.subdomain.together():
            check_state(solution.state, self.scheme.subdomain.grid)
            self._check_q(solution.q)
        place_gauges(solution.state.grid, self.scheme.subdomain)

    def setup(self, solution: Any) -> None:
        """Check the settings and the state, and allocate the work arrays."""
        self.check(solution)
        solution.state.q = np.array(solution.q, dtype=float, order="F")
        if self.dt == self._usual_dt:
            self.dt = self.dt_initial
        self.scheme.setup()
        self.scheme.open_ledger(solution.q, solution.t)
        self._is_set_up = True

    def _check_q(self, q: Array) -> None:
        model, rows, cells = self.scheme.model, self.scheme.all_rows, self.scheme.subdomain.cells
        if q.shape != (rows.count, *cells.shape):
            raise InputError(
                f"the solution has the shape {q.shape}, but {model.name} on this grid needs "
                f"{(rows.count, *cells.shape)}"
            )
        if model.closure != "pn":
            model.check_physical("the solution", q, cells.origin)

    def ordinary_step(self) -> float:
        """The longest step that follows the light, with the present settings."""
        if self.dt_variable:
            cfl = _positive("cfl_desired", self.cfl_desired)
            if self.cfl_max < self._geometry.cfl_max:
                cfl = min(cfl, _positive("cfl_max", self.cfl_max))
            dt = cfl * self._crossing_time
            if not self.dt_max >= dt:
                dt = _positive("dt_max", self.dt_max)
        else:
            dt = _positive("solver.dt", self.dt)
        cfl, limit = dt / self._crossing_time, min(self._geometry.cfl_max, self.cfl_max)
        if cfl > limit * (1 + STEP_ROUNDING):
            raise InputError(f"the CFL number c dt / dx is {cfl:g}, above cfl_max = {limit:g}")
        return dt

    def count_steps(self, start: float, end: float) -> int:
        """The equal steps between two times. Too many are refused."""
        longest = self.ordinary_step()
        count = max(math.ceil(min((end - start) / longest, 1e300) * (1 - STEP_ROUNDING)), 0)
        if count > self.max_steps:
            raise InputError(
                f"t = {end:g} is {count:.10g} steps away, above max_steps = {self.max_steps}"
                + about_the_step(self.scheme.subdomain.grid)
            )
        if count and end + longest == end:
            raise InputError(
                f"at t = {end:g}, a step of {longest:g} is lost in the rounding of t"
                + about_the_step(self.scheme.subdomain.grid)
            )
        return count

    def evolve_to_time(self, solution: Any, tend: float | None = None) -> dict[str, Any]:
        """Go to `tend` in equal steps, or take one step without it."""
        if not self._is_set_up:
            self.setup(solution)
        state = solution.state
        if tend is None:
            dt = self.ordinary_step()
            # As in PyClaw, the very first step is no longer than solver.dt.
            if not self.status["numsteps"]:
                dt = min(_positive("solver.dt", self.dt), dt)
            self._offer_step(solution, dt, state.t + dt)
            return dict(self.status)
        if state.t == self.scheme.start and self.dt_initial != self._usual_dt and state.t < tend:
            first = _positive("dt_initial", self.dt_initial)
            if self.dt_variable and first < min(self.ordinary_step(), tend - state.t):
                self._offer_step(solution, first, state.t + first)
        while count := self.count_steps(start := state.t, tend):
            dt, longest = (tend - start) / count, self.ordinary_step()
            for n in range(1, count + 1):
                as_planned = self._offer_step(solution, dt, tend if n == count else start + n * dt)
                if not as_planned or (self.before_step and self.ordinary_step() != longest):
                    break
        return dict(self.status)

    def _offer_step(self, solution: Any, dt: float, end: float) -> bool:
        """Take a step, or a shorter one if `before_step` asks. Returns whether it was this one."""
        state, settings = solution.state, self.__dict__  # PyClaw's __setattr__ is slow
        fixed, taken = self.dt, dt
        try:
            settings["dt"] = dt
            if self.before_step is not None:
                self._call_script(state, self.before_step)
                fixed = fixed if self.dt == dt else self.dt
                shortest = min(_positive("solver.dt", self.dt), self.ordinary_step())
                if shortest < dt * (1 - 2 * STEP_ROUNDING):
                    taken, end = shortest, state.t + shortest
                settings["dt"] = taken
            self._take_step(solution, end)
        finally:
            if not self.dt_variable:
                settings["dt"] = fixed
        if self.progress is not None:
            self.progress(end)
        return taken == dt

    def _take_step(self, solution: Any, end: float) -> None:
        """Whatever is raised on the way, this leaves the solution before the step or after it."""
        state, done = solution.state, self.scheme.done
        books, count = self.scheme.backup(), self.status["numsteps"] + 1
        backup = None if self.step_source is None else state.q.copy("F")
        done[0] = 0
        try:
            self.step(solution)
            backup = None
            self._end_step(solution, end, count)
        except BaseException:
            if backup is None and done[0] > 0:
                self._end_step(solution, end, count)
            else:
                self.scheme.put_back(books)
                if backup is not None:
                    state.q = backup
            raise

    def _end_step(self, solution: Any, end: float, count: int) -> None:
        """It does no harm to repeat this."""
        status, dt, state = self.status, self.dt, solution.state
        state.t, status["numsteps"] = end, count
        self.cfl.set_global_max(cfl := dt / self._crossing_time)
        status["cflmax"], status["dtmax"] = max(status["cflmax"], cfl), max(status["dtmax"], dt)
        status["dtmin"] = min(status["dtmin"], dt)
        if state.patch.grid.gauges:
            self.write_gauge_values(solution)

    def step(self, solution: Any, *_: Any) -> bool:
        """Advance the state by solver.dt, with a user's own `step_source` around or after that."""
        state, dt, scheme = solution.state, self.dt, self.scheme
        is_strang = self.source_split == 2
        if self.step_source is not None and is_strang:
            self._call_script(state, self.step_source, dt / 2)
        if (q := in_cell_order(given := state.q)) is not given:
            state.q = q
        if q.shape[1:] != scheme.subdomain.cells.shape or len(q) != scheme.all_rows.count:
            self._check_q(q)
        order = self.order if self.order in (1, 2) else checks.integer("order", self.order, 1, 2)
        scheme.advance(q, state.t, dt, order)
        if self.step_source is not None:
            self._call_script(state, self.step_source, dt / 2 if is_strang else dt)
        return True

    def _call_script(self, state: Any, function: Callable[..., Any], *arguments: float) -> None:
        """Call a user's hook, and book the energy that it adds as a source."""
        with self.scheme.booking_changes(state):
            function(self, state, *arguments)

    def write_gauge_values(self, solution: Any) -> None:
        """Record the present values at the gauges."""
        self.gauges.write(solution.state, self.compute_gauge_values)


class Solver1D(Solver, pyclaw.ClawSolver1D):
    """For one dimension."""


class Solver2D(Solver, pyclaw.ClawSolver2D):
    """For two dimensions."""


class Solver3D(Solver, pyclaw.ClawSolver3D):
    """For three dimensions."""


SOLVERS = {1: Solver1D, 2: Solver2D, 3: Solver3D}
