"""The paper's own scheme in NumPy: x, then y, then implicit Euler for the collisions.

It is first order, and has no repair. It serves to reproduce the paper and to check the kernel.
"""

from collections.abc import Sequence

import numpy as np

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..closure.paper import Ansatz, PaperClosure
from ..closure.pointwise import flux_factor
from ..kernels import NUM_GHOST
from ..kernels.transport.books import ENTERED
from ..media.local import LocalMedium
from ..media.opacities import ABSORPTION, SCATTERING
from ..problem.lights import Light
from ..problem.model import Model
from .base import Scheme
from .subdomain import Subdomain

LARGEST_FLUX_FACTOR = 0.9999  # beyond it the Gram matrices lose all their digits
STATES_PER_BATCH = 8192


class PaperScheme(Scheme):
    """The non-conservative HLL scheme of Rhebergen and others, as the paper applies it."""

    def __init__(
        self,
        model: Model,
        subdomain: Subdomain,
        medium: LocalMedium,
        lights: Sequence[Light],
        filter_strength: float,
        damping: float,
    ) -> None:
        super().__init__(model, subdomain, medium, lights)
        extras = {
            "3D": model.num_dim == 3,
            f"geometry={model.geometry!r}": model.coordinates.curved,
            "a graded grid": subdomain.grid.is_graded,
            "a material": medium.material is not None,
            "anisotropy": medium.anisotropy.any(),
            "Means": medium.opacities.has_rosseland,
            "lights": bool(lights),
            "groups": model.groups is not None,
            "an intensity that varies along a side": any(
                each.unit_flux.ndim > 1 for each in self.inputs[0].incoming
            ),
            "a wall that reflects": any(
                (each.emissivity < 1).any() for each in self.inputs[0].incoming
            ),
            "a filter": filter_strength != 0,
            "a damping other than 0": damping != 0,
            "a parallel run": subdomain.is_parallel,
        }
        for extra, used in extras.items():
            if used:
                raise InputError(f"scheme='paper' is not for {extra}")
        self._closure = PaperClosure(model.degree, model.num_dim)
        self._to_monomials = model.basis.monomials(
            self._closure.alpha[: model.num_moments].tolist()
        )

    def advance(self, q: Array, t: float, dt: float, order: int) -> None:
        model, padded = self.model, self.subdomain.padded(self.rows.count)
        padded.inner[...] = q
        self.sides.begin_step(dt)
        for light in self.inputs[0].incoming:
            light.set_step(t, dt)
        for axis, dx in enumerate(self.subdomain.grid.widths):
            self._check(padded.inner, t)
            self.subdomain.ghost_filler(padded, axis, self.rows.mirror(axis))()
            # As (row, cell along it, moment), with one ghost cell at each end.
            layers = padded.layers[axis][NUM_GHOST - 1 : 1 - NUM_GHOST]
            rows = np.moveaxis(layers.reshape(*layers.shape[:2], -1), 2, 0)
            batch = 1 + STATES_PER_BATCH // len(layers)
            for start in range(0, len(rows), batch):
                part = slice(start, start + batch)
                change = self._flux_difference(rows[part] @ self._to_monomials.T, axis, part, dt)
                rows[part, 1:-1] -= (
                    model.speed * dt / dx * change @ np.linalg.inv(self._to_monomials).T
                )
        self._collide(padded.inner, t, dt)
        self._check(padded.inner, t + dt)
        # Python looks for an interrupt only at calls and loops.
        q[...], self.done[0] = padded.inner, 1

    def _check(self, q: Array, t: float) -> None:
        if self.model.closure != "pn":
            away = (flux_factor(q, self.model.num_dim) < LARGEST_FLUX_FACTOR) & (q[0] >= 0)
            message = (
                f"scheme='paper' needs states away from a beam, but at t = {t:g} there is none"
            )
            checks.refuse_where(~away, message)

    def _flux_difference(self, U: Array, axis: int, part: slice, dt: float) -> Array:
        """The paper's F(i+1/2) - F(i-1/2) + R-(i+1/2) - R+(i-1/2), with the sign of R corrected."""
        closure, index = self._closure, np.arange(U[..., 0].size).reshape(U.shape[:2])
        try:
            states = closure.ansatz(U.reshape(index.size, -1), linear=self.model.closure == "pn")
            slow, fast = (s[index, None] for s in closure.extreme_speeds(states.c0, axis))
        except np.linalg.LinAlgError:
            raise InputError(
                "scheme='paper' needs states further from a beam at this degree"
            ) from None

        def pick(cells: Array) -> Ansatz:
            return Ansatz(*(values[cells.ravel()] for values in states))

        F = states.extended[:, closure.raised[axis]][index]
        L = np.minimum(np.minimum(slow[:, :-1], slow[:, 1:]), 0.0)
        R = np.maximum(np.maximum(fast[:, :-1], fast[:, 1:]), 0.0)
        flux = (R * F[:, :-1] - L * F[:, 1:] + L * R * np.diff(U, axis=1)) / (R - L)
        g = np.zeros_like(flux)
        if self.model.closure == "hmpn":
            g -= closure.path_integral(pick(index[:, :-1]), pick(index[:, 1:]), axis).reshape(
                g.shape
            )
        for light in self.inputs[0].incoming:
            if (side := light.side).axis == axis:
                face, cell, inward = (-1, -2, -1) if side.upper else (0, 1, 1)
                energy = np.broadcast_to(light.E, light.cells.shape).reshape(-1, 1)[part]
                incoming = inward * energy * (light.mirror * light.unit_flux) @ self._to_monomials.T
                flux[:, face] = (
                    closure.outgoing_flux(pick(index[:, cell]), axis, side.upper) + incoming
                )
        area = self.subdomain.grid.volume / self.subdomain.grid.widths[axis]
        entered = dt * area * flux[:, [0, -1], 0] * [1, -1]
        self.sides.last[axis][0, part, ENTERED : ENTERED + 2] = entered
        self.tally["sides"][0, axis] += entered.sum(axis=0)
        return np.diff(flux, axis=1) + (-L * g / (R - L))[:, 1:] + (R * g / (R - L))[:, :-1]

    def _collide(self, q: Array, t: float, dt: float) -> None:
        medium, path = self.medium, self.model.speed * dt
        sigma_a, sigma_s = (medium.opacities.cells[kind][0] for kind in (ABSORPTION, SCATTERING))
        added = path * self.inputs[0].source.mean(t, dt)
        emitted = path * sigma_a * self.model.a * self.model.c * medium.given_temperature**4
        q[0] = (q[0] + added + emitted) / (1 + path * sigma_a)
        q[1:] /= 1 + path * (sigma_a + sigma_s)
        entries = np.broadcast_arrays(added, emitted, path * sigma_a * q[0] - emitted)
        for name, entry in zip(("source", "emitted", "net_absorbed"), entries, strict=True):
            self.tally[name][0] += entry.sum() * self.subdomain.grid.volume / self.model.speed
