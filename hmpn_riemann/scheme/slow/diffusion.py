"""A linear model of how the slow rates follow E and e: diffusion, with a drift.

It only has to be roughly right, since the rates themselves come from the ordinary scheme. The drift
makes it give that scheme's currents, which keeps shadows dark and E positive.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels.surfaces.surface_list import FACE_ABSORBING
from ...kernels.transport.thick import OPAQUE
from ...media.opacities import ABSORPTION, EMISSIVITY
from ...problem.boundaries import Side
from ..explicit.split import SplitScheme
from .burst import Rates
from .conductance import conductances
from .reemission import coupled_solver
from .stencil import Couplings, Stencil, along

# A deeper cell ties E to its matter no better, and would only cost digits.
DEEPEST_EXCHANGE = 1e3
NO_MATTER = 1e-200  # stands for e = 0
NO_DRIFT, ALL_DRIFTLESS = 1e-25, 1e3  # the bounds of the floor, over the largest E
LARGEST_GROWTH = 2.0  # of a cell's anisotropy in one correction. Further light is isotropic


class Change(NamedTuple):
    """Of each group's E, and of the matter's e and a c T^4. The last two may be the number 0."""

    energy: Array
    matter: Array
    emission: Array


class Diffusion:
    """The model of one scheme. All ranks call each member together."""

    def __init__(self, scheme: SplitScheme) -> None:
        self._scheme, subdomain = scheme, scheme.subdomain
        self._unconverged = scheme.tally["unconverged"] if subdomain.is_root else np.zeros(1)
        self.stencil = Stencil(subdomain, len(scheme.bands), self._unconverged)
        self.single = (
            self.stencil if len(scheme.bands) == 1 else Stencil(subdomain, 1, self._unconverged)
        )
        self.width, grid = subdomain.grid.extent, subdomain.grid
        # The longest free path is the size of a grid whose cells are all as large as the one here.
        size = reduce(np.maximum, map(np.multiply, grid.widths, grid.cells.global_shape))
        self._clear = [dx / np.minimum(size, self.width) for dx in grid.widths]

    def fit(self, q: Array, rates: Rates, floor: Array | float = 0.0) -> float:
        """To the end of the last burst. Returns the largest E.

        Radiation below the `floor` is taken to diffuse, and not to drift.
        """
        scheme, opacities = self._scheme, self._scheme.medium.opacities
        top = (
            scheme.subdomain.largest(np.array([np.abs(scheme.rows.group_energy(q)).max()]))[0]
            or 1.0
        )
        #: For each open side, the conductance to the radiation outside, as (group, *its cells).
        self.inlets: dict[Side, Array] = {}
        self._energy = np.array(scheme.rows.by_group(q)[:, 0])
        self._scale = np.abs(self._energy) + np.clip(floor, NO_DRIFT * top, ALL_DRIFTLESS * top)
        self.opacity = np.minimum(opacities.stacked(ABSORPTION), OPAQUE / self.width)
        self.couplings = [self._couple(axis, each) for axis, each in enumerate(rates.currents)]
        if (material := scheme.medium.material) is not None:
            self.opacity = np.minimum(self.opacity, DEEPEST_EXCHANGE / scheme.subdomain.grid.finest)
            matter = np.maximum(q[scheme.rows.matter], NO_MATTER)
            self.temperature = T = material.temperature(matter)
            radiance = scheme.model.a * scheme.model.c
            self._slope = 4 * radiance * T**4 / (material.exponent(T) * matter)
            groups = scheme.model.groups
            self._emitting = (
                self.opacity if groups is None else self.opacity * groups.shares_and_slopes(T)[1]
            )
            if EMISSIVITY in opacities.cells:
                self._emitting *= opacities.stacked(EMISSIVITY)
        return float(top)

    def _couple(self, axis: int, current: Array) -> Couplings:
        scheme, stencil, grid = self._scheme, self.stencil, self._scheme.subdomain.grid
        clear = (
            np.add(*stencil.sides(self._clear[axis], axis))[0] / 2
            if grid.is_graded
            else self._clear[axis]
        )
        optics = [band.optics.axes[axis] for band in scheme.bands]
        faint = [0.0] * len(optics)
        if any(len(each.aux) <= FACE_ABSORBING for each in optics):
            left, right = stencil.sides(self.opacity * grid.widths[axis], axis)
            faint = [
                (len(each.aux) <= FACE_ABSORBING) / 2 * (left[g] + right[g])
                for g, each in enumerate(optics)
            ]
        found = [
            conductances(each, axis, clear + own) for each, own in zip(optics, faint, strict=True)
        ]
        a, from_left, from_right = np.swapaxes(np.array(found), 0, 1)
        left, right = stencil.sides(self._energy, axis)
        jump, ends = left - right, [end for d, end in stencil.ends if d == axis]
        for end in ends:
            self.inlets[Side(axis, end < 0)] = np.maximum(a, from_right if end else from_left)[
                along(axis, end)
            ]
            for group, band in enumerate(scheme.bands):
                for light in band.inputs.incoming:
                    if light.side == (axis, end < 0):
                        face = (group, *along(axis, end)[1:])
                        outside = 4 * light.E * light.unit_flux[0]
                        jump[face] = light.side.inward * (outside - left[face])
        drift = (current - a * jump) * (scheme.model.closure != "pn")
        left, right = stencil.sides(self._scale, axis)
        a, b = a + np.maximum(drift, 0) / left, a - np.minimum(drift, 0) / right
        a, b = np.maximum(a, from_left), np.maximum(b, from_right)
        for end in ends:
            side, (outer, inner) = Side(axis, end < 0), (b, a) if end else (a, b)
            face, kind = along(axis, end), scheme.subdomain.sides[side]
            if kind.mirrors:
                inner[face] = 0.0
            elif not kind.is_open and side not in scheme.surrounded:
                inner[face] = np.maximum(-side.inward * current[face], 0) / left[face]
            outer[face] = 0.0
        return a, b

    def solver(self, rate: float, matter_rate: float) -> Callable[[Array, Array], Change]:
        """Takes (r, r_e) to the change x for which rate * x = r + the model's response to x.

        That is an implicit Euler step of 1 / rate. For a steady state, `matter_rate` is 0.
        """
        storage, nothing = rate / self._scheme.model.speed, np.zeros(())
        if not self._scheme.rows.has_material:
            solve = self.stencil.solver(storage + self.opacity, self.couplings, self._scale)
            return lambda r, _: Change(solve(r), nothing, nothing)
        coupling = self._emitting.sum(axis=0)
        response = coupling * self._slope if matter_rate else coupling
        whole = np.maximum(matter_rate + response, 1e-300)
        returned, kept = response / whole, np.where(response > 0, matter_rate / whole, 1.0)
        spectrum = np.where(
            coupling > 0, self._emitting / np.maximum(coupling, 1e-300), 1 / len(self.opacity)
        )
        if len(spectrum) == 1:
            solve = self.stencil.solver(storage + kept * self.opacity, self.couplings, self._scale)
        else:
            problem = self.couplings, self._scale, storage, self.opacity, spectrum, kept, self.width
            solve = coupled_solver((self.stencil, self.single), *problem, self._unconverged)

        def solve_both(r: Array, r_e: Array) -> Change:
            energy = solve(r + spectrum * (returned * r_e))
            gain = (r_e + (self.opacity * energy).sum(axis=0)) / whole
            return (
                Change(energy, gain, self._slope * gain)
                if matter_rate
                else Change(energy, nothing, gain)
            )

        return solve_both

    def side_rates(self, energy: Array) -> Array:
        """What a change of E adds to the energy that enters, as (group, axis, lower or upper)."""
        rates = np.zeros((len(energy), len(self.couplings), 2))
        for axis, end in self.stencil.ends:
            face = along(axis, end)
            leaving = (self.couplings[axis][end + 1] * self.stencil.areas[axis])[face] * energy[
                face
            ]
            rates[:, axis, end] = -leaving.reshape(len(energy), -1).sum(axis=1)
        return rates

    def shift_moments(self, q: Array, change: Array) -> None:
        """Add a change of E to the fitted state, with the flux that goes with it."""
        moments, stencil = self._scheme.rows.by_group(q), self.stencil
        energy = self._energy + change
        if self._scheme.model.closure != "pn":
            energy = np.maximum(energy, 0.0)
        growth = np.ones(())
        if self._scheme.model.closure != "pn":
            growth = np.clip(1 + change / self._scale, 0.0, LARGEST_GROWTH)
        for axis, couplings in enumerate(self.couplings):
            current = stencil.currents(couplings, change, axis)
            moments[:, 1 + axis] += (
                current[stencil.lower[axis]] + current[stencil.upper[axis]]
            ) / 2
        moments[:, 1 + len(self.couplings) :] *= np.expand_dims(growth, 1) if growth.ndim else 1.0
        moments[:, 0] = energy
