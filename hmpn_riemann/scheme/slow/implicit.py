"""Steps that follow the solution: each is a leap, and then a burst of explicit steps.

A leap moves E and e, and takes the flux and the higher moments to follow them. That holds only
over times in which those relax, so a leap must be several times that long, and the burst after it
must last for a good part of it. Where no such leap is accurate, the scheme takes explicit steps.
"""

import copy
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..base import Backup
from ..explicit.split import SplitScheme
from .burst import Burst, Rates
from .diffusion import Diffusion
from .forcing import Forcing
from .judge import Judge
from .leap import Leap
from .times import light_crossing, relaxation_path

# For a tolerance of 1: how much a leap may change the whole, a cell beside its brightest or hottest
# neighbour, and a function of time. Then how large its error may be, in the whole and in a cell.
WHOLE_CHANGE, CELL_CHANGE, FUNCTION_CHANGE = 0.1, 0.4, 0.05
WHOLE_ERROR, CELL_ERROR = 3e-3, 0.05
LIGHT_CHANGE = 0.01  # of a light's strength, which a leap does not follow
OF_THE_INTERVAL = 0.05  # at most, where a function of time could hide a pulse
# In relaxation times of the flux: the shortest leap, and the length of a burst.
RELAXED, SETTLING = 3.0, 0.5
# In explicit steps: a burst where all cells are thick, and elsewhere at least.
THICK_BURST, THIN_BURST = 4, 16
# A leap's Python and linear algebra cost as much as so many explicit steps, and those of so many
# cells. It must be longer than that to pay.
LEAP_STEPS, LEAP_CELLS = 24, 4000
LONGEST_WAIT = 16  # shortest leaps, between two attempts
COUNTABLE = 1e9  # explicit steps, whose sum is exact to a small part of one
STEP_ROUNDING, SAME_STEP = 1e-9, 1e-3  # of an interval, and of a step
GROWTH, MARGIN = 2.0, 0.8  # of a leap over the one before, and of its estimated limit
STILL = 0.05  # after a leap that has used less of its limits, the next may grow further


def _growth(excess: float) -> float:
    """Of the next leap, after one that has used this part of its limits."""
    if excess < STILL:
        return GROWTH * STILL / max(excess, STILL**3)
    return min(MARGIN / excess, GROWTH)


class Fit(NamedTuple):
    """A state at the end of a burst, and all that a leap from there needs."""

    q: Array
    rates: Rates
    diffusion: Diffusion
    judge: Judge
    shortest: float  #: leap
    steps: int  #: the explicit steps of the next burst


@dataclass(frozen=True)
class Plan:
    """What the choice of the next step depends on. A step replaces it as a whole."""

    end: float  #: of the output interval
    interval: float
    length: float = math.inf  #: of the next leap to try
    wait: int = 0  #: the explicit steps before the next attempt
    pause: float = 1.0  #: the wait after the next failure, in shortest leaps
    fit: Fit | None = None


class ImplicitScheme(SplitScheme):
    """`propose` works out a step on a copy of q, and `advance` then takes it."""

    leaps = True

    def setup(self) -> None:
        super().setup()
        self._burst, self._diffusion = Burst(self), Diffusion(self)
        self._overhead = LEAP_STEPS + LEAP_CELLS / math.prod(self.subdomain.cells.global_shape)
        self.counts = dict.fromkeys(["leaps", "ordinary_steps", "retries"], 0)
        #: By the time from which each holds. An interrupted step leaves the earlier one in force.
        self._plans: dict[float, Plan] = {}
        self._proposal: tuple[Array, Backup] | None = None

    def begin(self, t: float, end: float) -> None:
        """Start an output interval afresh, as a restart would. An interrupted one goes on."""
        if t not in self._plans or self._plans[t].end != end:
            self._plans = {t: Plan(end, end - t)}
            for schedule in self.schedules:
                schedule.forget()

    def advance(self, q: Array, t: float, dt: float, order: int) -> None:
        proposal, self._proposal = self._proposal, None
        if proposal is None:
            super().advance(q, t, dt, order)
            self.counts["ordinary_steps"] += 1
        else:
            self.put_back(proposal[1])
            q[...], self.done[0] = proposal[0], 1  # Python looks for no interrupt within this line

    def propose(
        self, q: Array, t: float, end: float, room: float, dt: float, order: int, tolerance: float
    ) -> tuple[float, float]:
        """The length of the next step, at most `room`, and the time after it, at most `end`.

        `dt` is the longest explicit step. One that is lost in the rounding of t moves t by that.
        """
        before = plan = self._plans.get(t) or Plan(end, math.inf)
        self._proposal = None
        if plan.interval < COUNTABLE * dt:  # then the steps are those of the explicit scheme
            dt = plan.interval / math.ceil(plan.interval / dt * (1 - STEP_ROUNDING))
        if plan.wait > 0 or room < (self._overhead + THIN_BURST) * dt:
            length = dt if room > dt * (1 - SAME_STEP) else room
            plan = Plan(plan.end, plan.interval, plan.length, plan.wait - 1, plan.pause)
        else:
            backup = self.backup()
            try:
                length, plan = self._long_step(plan, q, t, room, dt, order, tolerance)
            finally:
                self.put_back(backup)
                self.skins.fall_behind(0.0)
        after = (
            end if length >= end - t - SAME_STEP * dt else max(t + length, math.nextafter(t, end))
        )
        self._plans = {t: before, after: plan}
        return length, after

    def _long_step(
        self, plan: Plan, q: Array, t: float, room: float, dt: float, order: int, tolerance: float
    ) -> tuple[float, Plan]:
        fit = plan.fit
        is_stale = fit is None or not np.array_equal(fit.q, q)
        if self.subdomain.total(np.array([is_stale]))[0] or fit is None:
            state, length = q.copy("F"), THIN_BURST * dt
            rates = self._relax(state, t, dt, order, THIN_BURST)
        elif found := self._leap(plan, fit, t, room, dt, order, tolerance):
            state, rates, length, longest = found
            plan = replace(plan, length=longest, pause=1.0)
        else:
            wait, pause = int(plan.pause * fit.shortest / dt), min(2 * plan.pause, LONGEST_WAIT)
            return dt, Plan(plan.end, plan.interval, GROWTH * fit.shortest, wait, pause)
        self._proposal = state, self.backup()
        return length, replace(plan, fit=self._fit(state, rates, min(plan.length, room), dt))

    def _relax(self, q: Array, t: float, dt: float, order: int, count: int) -> Rates:
        self.counts["ordinary_steps"] += count
        return self._burst(q, t, dt, count, order, self.parity(t, dt))

    def _fit(self, q: Array, rates: Rates, length: float, dt: float) -> Fit:
        speed, diffusion = self.model.speed, copy.copy(self._diffusion)
        self.skins.try_step(self.skin_states, q, speed * length)
        diffusion.fit(q, rates)
        relaxation = relaxation_path(self) / (speed * dt)
        count = max(THICK_BURST if relaxation < 0.5 else THIN_BURST, SETTLING * relaxation)
        if self.varies or self.medium.opacities.varying:
            count = max(count, light_crossing(self) / (speed * dt))
        shortest = dt * max(RELAXED * relaxation, self._overhead, count / 2)
        return Fit(
            q, rates, diffusion, Judge(self, diffusion, q), shortest, 2 * math.ceil(count / 2)
        )

    def _leap(
        self, plan: Plan, fit: Fit, t: float, room: float, dt: float, order: int, tolerance: float
    ) -> tuple[Array, Rates, float, float] | None:
        """The longest accurate leap: its state, rates and time, and the next one's length."""
        backup, burst, forcing = self.backup(), fit.steps * dt, Forcing(self, fit.diffusion, t, dt)
        wanted = max(plan.length, fit.shortest)
        wanted = min(wanted, OF_THE_INTERVAL * plan.interval if self.varies else math.inf)
        while min(wanted, room - burst) >= fit.shortest:
            whole = wanted + burst
            whole = room if whole >= room else min(whole, max(room / 2, burst + fit.shortest))
            if whole < min(room, COUNTABLE * dt):
                whole = 2 * dt * math.ceil(whole / (2 * dt))
            length = min(whole, room) - burst
            drive = forcing.over(length)
            excess = (
                max(drive.strays / FUNCTION_CHANGE, drive.lights_stray / LIGHT_CHANGE) / tolerance
            )
            if excess <= 1:
                leap = Leap(self, fit.diffusion, fit.rates, drive, length)
                excess = max(excess, fit.judge(leap.change, WHOLE_CHANGE, CELL_CHANGE) / tolerance)
            if excess <= 1:
                state, error = fit.q.copy("F"), math.inf
                if leap.apply(state):
                    later = self._relax(state, t + length, dt, order, fit.steps)
                    error = (
                        math.sqrt(fit.judge(leap.defect(later), WHOLE_ERROR, CELL_ERROR))
                        / tolerance
                    )
                if (excess := max(excess, error)) <= 1:
                    self.counts["leaps"] += 1
                    return (
                        state,
                        later,
                        length + burst,
                        length * _growth(excess),
                    )
                self.put_back(backup)
            self.counts["retries"] += 1
            shorter = length * min(max(MARGIN / excess, 0.1), 0.7)
            wanted = shorter if length <= 2 * fit.shortest else max(shorter, fit.shortest)
        return None
