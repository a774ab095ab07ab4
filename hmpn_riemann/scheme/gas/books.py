"""The kinetic energy and the momentum in the ledger."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Array
from ...problem.gas import kinetic_energy
from ..explicit.split import SplitScheme
from ..ledger import Ledger


class GasBooks(SplitScheme):
    """Its q has the rows of a gas."""

    @cached_property
    def _centers(self) -> list[Array]:
        return list(np.meshgrid(*self.subdomain.grid.middles, indexing="ij"))

    def _flux_of_lights(self, lights: Array) -> Array:
        flux = np.zeros((self.model.num_dim, *lights.shape[1:]))
        for energy, ray in zip(lights, self.rows.rays, strict=True):
            flux += energy * ray.directions(self._centers)[: len(flux)]
        return flux

    def _integrals(self, rows: Array) -> Array:
        return np.asarray(rows.reshape(len(rows), -1).sum(axis=1) * self.subdomain.grid.volume)

    def _momentum(self, q: Array) -> Array:
        flux = self.rows.flux(q, self._centers)
        return self._integrals(q[self.all_rows.gas][1:-1] + flux / self.model.c**2)

    def held(self, q: Array) -> Array:
        held = super().held(q)
        held[-1] += self._integrals(kinetic_energy(q[self.all_rows.gas])[None])[0]
        return held

    @contextmanager
    def booking_changes(self, state: Any) -> Iterator[None]:
        before = self._momentum(state.q)
        with super().booking_changes(state):
            try:
                yield
            finally:
                self.tally["impulse"][:] += self._momentum(state.q) - before

    def reopen_ledger(self, q: Array) -> None:
        super().reopen_ledger(q)
        self.tally["initial_momentum"][:], self.tally["impulse"][:] = self._momentum(q), 0.0

    def ledger(self, q: Array) -> Ledger:
        ledger, gas, now = super().ledger(q), q[self.all_rows.gas], self._momentum(q)
        mass, kinetic = self.subdomain.total(
            self._integrals(np.array([gas[0], kinetic_energy(gas)]))
        )
        first = now if self.start is None else self.tally["initial_momentum"]
        momenta = self.subdomain.total(np.ravel([now, first, self.tally["impulse"]])).reshape(3, -1)
        scale = math.sqrt(abs(2 * mass * ledger.matter)) + abs(ledger.radiation) / self.model.c
        return replace(
            ledger,
            matter=ledger.matter - float(kinetic),
            kinetic=float(kinetic),
            mass=float(mass),
            momentum=tuple(momenta[0].tolist()),
            initial_momentum=tuple(momenta[1].tolist()),
            impulse=tuple(momenta[2].tolist()),
            momentum_scale=float(max(scale, np.abs(momenta).max())),
        )
