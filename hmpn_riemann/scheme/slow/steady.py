"""The steady state: bursts of explicit steps, corrected by diffusion, and mixed.

The search first brings the whole into balance, and then each cell, however dim.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..explicit.split import SplitScheme
from .anderson import Anderson
from .burst import Burst, Rates
from .diffusion import Diffusion
from .distance import Distance, Gauge
from .times import light_crossing, relaxation_path
from .trapped import Trapped

BURST, MEMORY = 16, 8
SAFETY = 2.0  # the distance is taken to be this many times what a cycle moves
# After so many cycles that have not halved the distance, the bursts double. What is slow then is
# streaming, which diffusion cannot see, or a limit cycle of the limiter, which a longer mean hides.
IDLE = 2
LONGEST_BURST = 4.0  # times the steps in which radiation crosses the grid
PATIENCE = 6  # idle cycles at that length, before the search gives up
CYCLES_PER_CELL = 10  # that a heat front may need on its way through cold matter
ON_ITS_WAY = 0.01  # beyond this distance, there may be such a front
MOST_CROSSINGS = 1000  # of the grid, for which a grazing beam is followed at the start
# The correction is an implicit step that is this many times longer than diffusion across the grid.
LONG = 1e6
LARGEST_HEATING = 100.0  # of the largest E, in one cycle, where the opacity depends on T
FLUX_SLACK = 1.01  # a mixed state whose |flux| / E is larger is not taken


class Outcome(NamedTuple):
    """How a search has ended."""

    distance: Distance  #: the estimated one from the steady state
    steps: int  #: the explicit ones that it took
    cause: str = ""  #: why it fell short, if it did


class SteadySearch:
    """One search, on a q of its own. All ranks call each member together."""

    def __init__(self, scheme: SplitScheme, q: Array, t: float, dt: float, order: int) -> None:
        self._scheme, self._total, self.q = scheme, scheme.subdomain.total, q.copy("F")
        burst, self._diffusion = Burst(scheme), Diffusion(scheme)
        self._burst = lambda count, mean=None: burst(self.q, t, dt, count, order, 0, mean)
        self._radiance, self._material = scheme.model.a * scheme.model.c, scheme.medium.material
        self._trapped, self._gauge = Trapped(scheme, q, dt), Gauge(scheme, self._diffusion.single)
        self._path, self._floor = scheme.model.speed * dt, np.array(math.inf)
        grid, cells = scheme.subdomain.grid, max(scheme.subdomain.cells.global_shape)
        #: The mean c dt along the way across the grid. On a graded one each cell has its own.
        self._stride = self._path * (
            grid.extent / (cells * grid.narrowest) if grid.is_graded else 1
        )
        self._crossing = grid.extent / self._stride
        self._is_nonlinear = bool(scheme.medium.opacities.varying) or (
            self._material is not None and scheme.model.num_groups > 1
        )
        self._front_cycles = CYCLES_PER_CELL * cells * self._is_nonlinear

    def run(self, tolerance: float, progress: Callable[[Outcome], object]) -> Outcome:
        """Leave the result in `q`."""
        needed = light_crossing(self._scheme) / self._stride
        steps = 2 * math.ceil(min(needed, MOST_CROSSINGS * self._crossing) / 2)
        if steps:
            self._burst(steps)
        mix, weights, count = Anderson(MEMORY, self._total), np.ones(()), BURST
        x, before, mark, idle = self._unknowns(self.q), Distance(math.inf, math.inf), math.inf, 0
        cause, excess = "", math.inf
        while True:
            is_long = count >= self._crossing / 2 and count > BURST
            mean = np.zeros_like(self.q) if is_long else None
            rates, steps = self._burst(count, mean), steps + count
            if mean is not None:
                self.q[...] = mean
            reached = self.q.copy("F")
            self._correct(rates)
            result = self._unknowns(self.q)
            mixed = self._realizable(mix(result, (result - x) * weights), result)
            moved = self._gauge(x, result, mixed)
            distance = Distance(*(SAFETY * np.maximum(moved, np.divide(before, 3))))
            x, before, earlier, excess = mixed, moved, excess, distance.excess(tolerance)
            progress(Outcome(distance, steps))
            if excess <= 1:
                break
            mark, idle = (excess, 0) if excess < mark / 2 else (mark, idle + 1)
            is_new_phase = not weights.ndim and distance.whole < max(tolerance, ON_ITS_WAY)
            is_new_phase &= distance.cell > ON_ITS_WAY
            if is_new_phase or (idle >= IDLE and count < self._longest_burst()):
                count *= 1 if is_new_phase and idle < IDLE else 2
                if weights.ndim or is_new_phase:
                    weights = self._gauge.weights(x)
                mix, mark, idle = Anderson(MEMORY, self._total), math.inf, 0
            elif excess > earlier / 2 and idle >= PATIENCE + self._front_cycles * (
                distance.whole > ON_ITS_WAY
            ):
                cause = "the iterates keep moving"
                break
            self._set(x)
        self.q[...] = reached
        self._trapped.check_outflow()
        if needed > steps:
            return Outcome(Distance(1.0, 1.0), steps, "a grazing beam has not yet crossed the grid")
        return Outcome(distance, steps, cause)

    def _longest_burst(self) -> float:
        """In optically thick matter, a long burst moves nothing that a short one does not."""
        is_thin = relaxation_path(self._scheme) > self._path
        grid, longest = (
            self._scheme.subdomain.grid,
            (LONGEST_BURST if is_thin else 1.0) * self._crossing / 2,
        )
        if not grid.is_graded or len(grid.widths) == 1 or not is_thin:
            return longest
        # Radiation crosses slender cells lengthwise, or it diffuses to them from those beside them.
        return max(longest, min(grid.extent / self._path, self._crossing**2 / 8))

    def _correct(self, rates: Rates) -> None:
        """Add the diffusion's answer to q."""
        scheme, diffusion, q = self._scheme, self._diffusion, self.q
        largest, narrowest = scheme.subdomain.largest, scheme.subdomain.grid.narrowest
        top = diffusion.fit(q, rates, self._floor)
        least = min(
            np.min(np.maximum(a, b)[np.maximum(a, b) > 0], initial=1.0)
            for a, b in diffusion.couplings
        )
        least = -largest(np.array([-least]))[0]
        rate = scheme.model.speed * least * narrowest / (LONG * diffusion.width**2)
        self._trapped.measure(rates, diffusion.opacity)
        change = diffusion.solver(rate, 0.0)(rates.radiation, rates.taken.sum(axis=0))
        most = largest(np.array([np.abs(change.energy).max()]))[0]
        part = min(LARGEST_HEATING * top / (most or 1.0), 1.0) if self._is_nonlinear else 1.0
        diffusion.shift_moments(q, part * change.energy)
        if self._material is not None:
            emission = self._radiance * diffusion.temperature**4
            self._set_emission(
                np.maximum(emission + part * change.emission, emission / LARGEST_HEATING)
            )
        scheme.age_surroundings(1 / rate)
        self._trapped.keep(q)
        self._floor = diffusion.stencil.largest_nearby(part * np.abs(change.energy))

    def _unknowns(self, q: Array) -> Array:
        """q with a c T^4 in place of e. The steady state is nearly linear in that."""
        x, row = q.copy("F"), self._scheme.rows.matter
        if self._material is not None:
            x[row] = self._radiance * self._material.temperature(q[row]) ** 4
        return x

    def _set(self, x: Array) -> None:
        radiation = slice(self._scheme.rows.lights.stop)
        self.q[radiation] = x[radiation]
        if self._material is not None:
            self._set_emission(x[self._scheme.rows.matter])

    def _set_emission(self, emission: Array) -> None:
        """Matter that absorbs nothing keeps its energy."""
        assert self._material is not None
        energy = self._material.energy((emission / self._radiance) ** 0.25)
        np.copyto(
            self.q[self._scheme.rows.matter], energy, where=self._diffusion.opacity.any(axis=0)
        )

    def _realizable(self, mixed: Array, plain: Array) -> Array:
        """The mixed state in the cells where it is realizable. The lights need no mixing."""
        rows, model = self._scheme.rows, self._scheme.model
        mixed[rows.lights] = plain[rows.lights]
        good = (mixed[rows.moments.stop :] >= 0).all(axis=0)
        if model.closure != "pn":
            moments = rows.by_group(mixed)
            flux = np.linalg.norm(moments[:, 1 : 1 + model.basis.num_dim], axis=1)
            good &= (flux <= FLUX_SLACK * moments[:, 0]).all(axis=0)
        return np.asfortranarray(np.where(good, mixed, plain))
