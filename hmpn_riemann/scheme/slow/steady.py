"""The steady state: bursts of ordinary steps, corrected by diffusion, and mixed."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..explicit.split import SplitScheme
from .anderson import Anderson
from .burst import Burst, Rates
from .diffusion import Diffusion
from .trapped import Trapped

BURST, MEMORY = 16, 8
SAFETY = 2.0  # the distance is taken to be this many times what a cycle moves
# After so many cycles that have not halved the distance, the bursts double, until the light can
# cross this part of the grid in one. What is slow then is streaming, which diffusion cannot see.
IDLE, LONGEST_BURST = 2, 0.7
# After that the search gives up: soon if it is as near as the limiters' flicker, and else later.
FLICKER, PATIENCE_NEAR, PATIENCE_FAR = 5e-3, 3, 12
CYCLES_PER_CELL = 10  # that a heat front may need on its way through cold matter
AVERAGED = 3  # last states, where they go on flickering
# The correction is an implicit step that is this many times longer than diffusion across the grid.
LONG = 1e6
LARGEST_HEATING = 100.0  # of the largest E, in one cycle, where the opacity depends on T


class Outcome(NamedTuple):
    """How a search has ended."""

    distance: float  #: the estimated relative L1 distance from the steady state
    steps: int  #: the ordinary ones that it took


class SteadySearch:
    """One search, on a q of its own. All ranks call each member together."""

    def __init__(self, scheme: SplitScheme, q: Array, t: float, dt: float, order: int) -> None:
        self._scheme, self._total, self.q = scheme, scheme.subdomain.total, q.copy("F")
        burst, self._diffusion = Burst(scheme), Diffusion(scheme)
        self._burst = lambda count: burst(self.q, t, dt, count, order)
        self._radiance, self._material = scheme.model.a * scheme.model.c, scheme.medium.material
        self._trapped = Trapped(scheme, q, dt)
        self._crossing = self._diffusion.width / (scheme.model.speed * dt)

        cells = max(scheme.subdomain.cells.global_shape)
        self._is_nonlinear = bool(scheme.medium.opacities.varying) or (
            self._material is not None and scheme.model.num_groups > 1
        )
        self._front_cycles = CYCLES_PER_CELL * cells * self._is_nonlinear

    def run(self, tolerance: float, progress: Callable[[Outcome], object]) -> Outcome:
        """Leave the result in `q`."""
        mix, floor, count = Anderson(MEMORY, self._total), math.inf, BURST
        x, steps, moved = self._unknowns(self.q), 0, [math.inf]
        recent: list[Array] = []
        mark, idle = math.inf, 0
        while True:
            rates, steps = self._burst(count), steps + count
            recent = [self.q.copy("F"), *recent[: AVERAGED - 1]]
            floor = self._correct(rates, floor)
            result = self._unknowns(self.q)
            mixed = self._physical(mix(result, result - x), result)
            moved.append(max(self._distance(result, x), self._distance(mixed, x)))
            x, distance = mixed, SAFETY * max(moved[-1], moved[-2] / 3)
            progress(Outcome(distance, steps))
            if distance <= tolerance:
                self.q[...] = recent[0]
                break
            mark, idle = (distance, 0) if distance < mark / 2 else (mark, idle + 1)
            if idle >= IDLE and count < LONGEST_BURST * self._crossing:
                mix, count, mark, idle = Anderson(MEMORY, self._total), 2 * count, math.inf, 0
            elif moved[-1] > moved[-2] / 2 and idle >= self._patience(distance):
                self.q[...] = np.mean(recent, axis=0)
                break
            self._set(x)
        self._trapped.check_outflow()
        return Outcome(distance, steps)

    def _patience(self, distance: float) -> float:
        if distance < FLICKER:
            return PATIENCE_NEAR
        return PATIENCE_FAR + self._front_cycles * (1.0 if distance > 0.1 else 0.25)

    def _correct(self, rates: Rates, floor: float) -> float:
        """Add the diffusion's answer to q. Returns the largest change of E."""
        scheme, diffusion, q = self._scheme, self._diffusion, self.q
        largest = scheme.subdomain.largest
        top = largest(np.array([np.abs(scheme.rows.group_energy(q)).max()]))[0] or 1.0
        diffusion.fit(q, rates, min(max(floor, 1e-12 * top), 1e3 * top))
        least = min(
            np.min(np.maximum(a, b)[np.maximum(a, b) > 0], initial=1.0)
            for a, b in diffusion.couplings
        )
        least = -largest(np.array([-least]))[0]
        rate = (
            scheme.model.speed
            * least
            * scheme.subdomain.grid.narrowest
            / (LONG * diffusion.width**2)
        )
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
        return float(part * most)

    def _unknowns(self, q: Array) -> Array:
        """q with a c T^4 in place of e. The steady state is nearly linear in that."""
        x = q.copy("F")
        if self._material is not None:
            x[-1] = self._radiance * self._material.temperature(q[-1]) ** 4
        return x

    def _set(self, x: Array) -> None:
        self.q[...] = x
        if self._material is not None:
            self._set_emission(x[-1])

    def _set_emission(self, emission: Array) -> None:
        assert self._material is not None
        self.q[-1] = self._material.energy((emission / self._radiance) ** 0.25)

    def _physical(self, mixed: Array, plain: Array) -> Array:
        """The mixed state in the cells where it is physical."""
        rows, model = self._scheme.rows, self._scheme.model
        good = (mixed[rows.moments.stop :] >= 0).all(axis=0)
        if model.closure != "pn":
            moments = rows.by_group(mixed)
            flux = np.linalg.norm(moments[:, 1 : 1 + model.basis.num_dim], axis=1)
            good &= (flux <= 1.01 * moments[:, 0]).all(axis=0)
        return np.asfortranarray(np.where(good, mixed, plain))

    def _distance(self, x: Array, other: Array) -> float:
        """In L1: of E, or of the temperature if that is further."""
        pairs = [[self._scheme.rows.group_energy(each) for each in (x, other)]]
        if self._material is not None:
            pairs.append([each[-1] ** 0.25 for each in (x, other)])
        sums = [[np.abs(a - b).sum(), np.abs(a).sum() + np.abs(b).sum()] for a, b in pairs]
        apart, size = self._total(np.ravel(sums)).reshape(-1, 2).T
        return float(np.max(2 * apart / np.maximum(size, 1e-300)))
