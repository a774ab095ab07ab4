"""Energy that cannot leave. A steady state keeps it, and there is none if it piles up."""

import numpy as np

from ...arrays import Array
from ...checks import InputError
from ..explicit.split import SplitScheme
from .burst import Rates

ROUNDING = 1e-10  # of the energy, that may seem to pass the sides of a closed box in one step
NO_STEADY_STATE = "there is no steady state: energy comes in, and nothing absorbs it or lets it out"


class Trapped:
    """For a search that starts from q. All ranks call each member together.

    A pool is a group that nothing absorbs, or the matter with all the groups that it absorbs.
    """

    def __init__(self, scheme: SplitScheme, q: Array, dt: float) -> None:
        self._scheme, self._total, self._dt = scheme, scheme.subdomain.total, dt
        self._start, self._held = q, np.zeros(0)
        kinds = scheme.subdomain.all_sides.values()
        self._is_closed = all(kind.is_tight for kind in kinds)
        self._is_open = any(kind.is_open and not kind.is_tight for kind in kinds)
        self._pools: list[list[int]] = []
        self._gains: list[Array] = []

    def measure(self, rates: Rates, opacity: Array) -> None:
        """Take in a burst's rates and each group's sigma_a. Raises if a closed box gains energy."""
        if self._is_open:
            return
        absorbed = self._total(opacity.reshape(len(opacity), -1).max(axis=1)) > 0
        self._absorbs = opacity.any(axis=0)
        self._held = self._held if len(self._held) else self._energies(self._start)
        self._pools = [[group] for group in np.flatnonzero(~absorbed).tolist()]
        if self._scheme.rows.has_material:
            self._pools.append([*np.flatnonzero(absorbed).tolist(), len(absorbed)])
        own = np.append(rates.books["source"], rates.books["sides"].sum(axis=(1, 2)))
        gains = self._total(own).reshape(2, -1)
        self._gains = [gains[:, pool].sum(axis=1) for pool in self._pools]
        noise = ROUNDING * self._held.sum() / self._dt
        if self._is_closed and any(source > 0 or sides > noise for source, sides in self._gains):
            raise InputError(NO_STEADY_STATE)

    def _energies(self, q: Array) -> Array:
        """Of each group at the true speed of light, and of the matter that absorbs."""
        scheme, held = self._scheme, self._scheme.held(q)
        held[:-1] *= scheme.model.speed / scheme.model.c
        if scheme.rows.has_material:
            held[-1] = np.sum(q[scheme.rows.matter] * self._absorbs * scheme.subdomain.grid.volume)
        return self._total(held)

    def keep(self, q: Array) -> None:
        """Give each pool of a closed box the energy that it had at the start."""
        if not self._is_closed:
            return
        rows, held = self._scheme.rows, self._energies(q)
        factors = np.ones(len(held))
        for pool in self._pools:
            factors[pool] = self._held[pool].sum() / (held[pool].sum() or 1.0)
        for fields in (rows.by_group(q), rows.lights_by_group(q)):
            fields *= factors[:-1].reshape(-1, *[1] * q.ndim)
        if rows.has_material:
            q[rows.matter] *= np.where(self._absorbs, factors[-1], 1.0)

    def check_outflow(self) -> None:
        """At the end: an `Infinite` side may let nothing out."""
        if any(source > 0 and sides > -source / 2 for source, sides in self._gains):
            raise InputError(NO_STEADY_STATE)
