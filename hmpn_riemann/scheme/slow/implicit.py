"""Steps that follow the solution: each is a leap, and then a burst of ordinary steps."""

import math

import numpy as np

from ...arrays import Array
from ...problem.schedule import Schedule
from ..explicit.split import SplitScheme
from .burst import Burst, Rates
from .diffusion import Diffusion
from .judge import Judge
from .leap import Leap

# For a tolerance of 1: how much a leap may change the whole, a cell beside its brightest or hottest
# neighbour, and a function of time. Then how large its error may be, in the whole and in a cell.
WHOLE_CHANGE, CELL_CHANGE, FUNCTION_CHANGE = 0.1, 0.4, 0.02
WHOLE_ERROR, CELL_ERROR = 3e-3, 0.05
NO_DRIFT = 1e-9  # of the largest E
THICK = 0.2  # the conductance of a face that is about two mean free paths deep
OF_THE_AGE = 0.2  # at most, where a skin grows with the time since the start
OF_THE_INTERVAL = 0.05  # at most, where a function of time could hide a pulse
THICK_BURST, THIN_BURST = 4, 16
SHORTEST_LEAP = 16  # ordinary steps. A shorter one costs more than they do
SHORTEST_WAIT, LONGEST_WAIT = 16, 512  # ordinary steps between two attempts to leap
GROWTH, MARGIN = 2.0, 0.8


class ImplicitScheme(SplitScheme):
    """`propose` works out a step on a copy of q, and `advance` then takes it."""

    leaps = True

    def setup(self) -> None:
        super().setup()
        self._burst, self._diffusion = Burst(self), Diffusion(self)
        self.counts = dict.fromkeys(["leaps", "ordinary_steps", "retries"], 0)
        self.begin(math.inf)

    def begin(self, interval: float) -> None:
        """Forget the steps so far, so that a restart from here would take the same ones."""
        self._interval, self._length, self._wait, self._pause = interval, math.inf, 0, SHORTEST_WAIT
        self._known: tuple[float, Array, Rates] | None = None
        self._proposal: tuple[Array, Array] | None = None
        self._count = THIN_BURST
        for schedule in self.schedules:
            schedule.forget()

    @property
    def is_waiting(self) -> bool:
        """Whether leaps have failed for long, so that it takes ordinary steps."""
        return self._pause == LONGEST_WAIT

    def advance(self, q: Array, t: float, dt: float, order: int) -> None:
        proposal, self._proposal = self._proposal, None
        if proposal is None:
            super().advance(q, t, dt, order)
            self.counts["ordinary_steps"] += 1
        else:
            self.tally.values[:] = proposal[1]
            q[...], self.done[0] = proposal[0], 1  # Python looks for no interrupt within this line

    def propose(
        self, q: Array, t: float, room: float, dt: float, order: int, tolerance: float
    ) -> float:
        """The length of the next step, at most `room`. `dt` is the longest ordinary one."""
        self._proposal, books = None, self.tally.values.copy()
        if self._wait > 0 or room < (SHORTEST_LEAP + THIN_BURST) * dt:
            self._wait, self._known = self._wait - 1, None
            return room / math.ceil(room / dt * (1 - 1e-9)) if room < 1e6 * dt else dt
        try:
            known = self._known
            is_stale = known is None or known[0] != t or not np.array_equal(known[1], q)
            if self.subdomain.total(np.array([is_stale]))[0]:
                state, length = q.copy("F"), self._count * dt
                rates = self._relax(state, t, dt, order)
            elif found := self._leap(t, room, dt, order, tolerance):
                state, rates, length = found
            else:
                self._wait, self._pause = self._pause, min(2 * self._pause, LONGEST_WAIT)
                self._length = GROWTH * SHORTEST_LEAP * dt
                return dt
            self._known = (t + length, state, rates)
            self._proposal = (state, self.tally.values.copy())
            return length
        finally:
            self.tally.values[:] = books

    def _relax(self, q: Array, t: float, dt: float, order: int) -> Rates:
        self.counts["ordinary_steps"] += self._count
        return self._burst(q, t, dt, self._count, order)

    def _leap(
        self, t: float, room: float, dt: float, order: int, tolerance: float
    ) -> tuple[Array, Rates, float] | None:
        """The state after the longest leap that is accurate, its rates, and the time to there."""
        assert self._known is not None
        (_, q, rates), books = self._known, self.tally.values.copy()
        judge = self._fit(q, rates)
        with self.subdomain.together():
            now = {
                each: np.add(*each.halves(t - 2 * dt, 2 * dt)) / 2
                for each in self.schedules
                if each.varies
            }
        wanted, burst = self._length, self._count * dt
        if self.rows.has_material and not self.is_steady:
            wanted = min(wanted, OF_THE_AGE * (t - (self.start or 0.0)))
        wanted = min(wanted, OF_THE_INTERVAL * self._interval if self.varies else math.inf)
        while wanted >= SHORTEST_LEAP * dt:
            whole = (
                room if wanted + burst >= room else min(wanted + burst, max(room / 2, 2 * burst))
            )
            length = whole - burst
            added, excess = self._follow(now, t, length)
            if (excess := excess / (FUNCTION_CHANGE * tolerance)) <= 1:
                leap = Leap(self, self._diffusion, rates, added, length)
                excess = max(excess, judge(leap.change, WHOLE_CHANGE, CELL_CHANGE) / tolerance)
            if excess <= 1:
                state, error = q.copy("F"), math.inf
                if leap.apply(state):
                    later = self._relax(state, t + length, dt, order)
                    defect = leap.defect(later)
                    error = math.sqrt(judge(defect, WHOLE_ERROR, CELL_ERROR)) / tolerance
                if (excess := max(excess, error)) <= 1:
                    self._length = length * MARGIN / max(excess, MARGIN / GROWTH)
                    self._pause, self.counts["leaps"] = SHORTEST_WAIT, self.counts["leaps"] + 1
                    return state, later, whole
                self.tally.values[:] = books
            self.counts["retries"] += 1
            wanted = length * min(max(MARGIN / excess, 0.1), 0.7)
        return None

    def _follow(self, now: dict[Schedule, Array], t: float, length: float) -> tuple[Array, float]:
        """What each group's source gains on average over a leap, and how far a function strays."""
        added, strays = np.zeros((len(self.bands), *self.subdomain.cells.shape)), 0.0
        if not self.varies:
            return added, strays
        with self.subdomain.together():
            # A function is judged by the sum of its parts in all the groups.
            for parts in zip(*(inputs.schedules for inputs in self.inputs), strict=True):
                apart, size = 0.0, 1e-300
                for group, schedule in enumerate(parts):
                    if schedule.varies:
                        mean, own_apart, own_size = schedule.over_leap(t, length, now[schedule])
                        apart, size = apart + own_apart, size + own_size
                        if schedule is self.inputs[group].source:
                            added[group] = mean - now[schedule]
                strays = max(strays, apart / size)
        return added, float(self.subdomain.largest(np.array([strays]))[0])

    def _fit(self, q: Array, rates: Rates) -> Judge:
        top = self.subdomain.largest(np.array([np.abs(self.rows.energy(q)).max()]))[0] or 1.0
        self._diffusion.fit(q, rates, NO_DRIFT * top)
        clearest = max(np.minimum(a, b).max() for a, b in self._diffusion.couplings)
        is_thick = self.subdomain.largest(np.array([clearest]))[0] < THICK
        self._count = THICK_BURST if is_thick else THIN_BURST
        return Judge(self, self._diffusion, q, top)
