"""The step of the Euler equations, which also carries and compresses the trapped radiation."""

import copy
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...problem.boundaries import Side
from ...problem.gas import Gas, kinetic_energy
from ...problem.model import Model
from ..ledger import Tally
from ..subdomain import Subdomain
from .boosts import Boosts
from .rows import Extender, beside, growth, in_place, limited_slopes, midway
from .state import GasFailure, State, with_total_energy

#: From rows with ghost cells, their axis, dt / dx, gamma, and whether to be robust but of first
#: order, it gives the rows after a sweep. They keep one ghost cell at each end, which is swept too.
EulerSweep = Callable[[Array, int, float, float, bool], Array]


class Flow:
    """All ranks call each member together."""

    def __init__(
        self, model: Model, subdomain: Subdomain, gas: Gas, tally: Tally, sweep: EulerSweep
    ) -> None:
        self._subdomain, self._tally, self._sweep, self._gamma = subdomain, tally, sweep, gas.gamma
        self._c, self._boosts, axes = model.c, Boosts(model), range(model.num_dim)
        self._widths = [float(dx) for dx in subdomain.grid.widths]
        own = self._own = copy.copy(subdomain)
        own.all_sides, inflows = gas.sides(subdomain.all_sides)
        own.sides = {side: own.all_sides[side] for side in subdomain.sides}
        beyond = {
            side: state.on(subdomain.cells.side(side.axis), model.num_dim)
            for side, state in inflows.items()
            if side in own.sides
        }
        self._inflows = [gas.conserved(state) for state in beyond.values()]
        fixed = dict(zip(beyond, map(with_total_energy, self._inflows), strict=True))
        signs = [np.where(np.arange(model.num_dim + 2) == 1 + d, -1.0, 1.0) for d in axes]
        self._gas = Extender(own, signs, fixed)
        self._vector = Extender(own, [each[1:] for each in signs], {})
        # Gas that flows in brings the radiation with which it is in equilibrium.
        fixed = {
            s: self._boosts.comoving(model.blackbody(x[-1]), -x[1:-1] / model.c)
            for s, x in beyond.items()
        }
        self._moments = Extender(own, [model.parity(d) for d in axes], fixed)

    def _sound(self, gas: Array) -> Array:
        return np.asarray(np.sqrt(self._gamma * (self._gamma - 1) * gas[-1] / gas[0]))

    def _fast_sound(self, state: State, depth: Array) -> Array:
        """With the pressure of the radiation that a cell traps."""
        trapped = -np.expm1(-depth) * np.abs(state.moments[0]) / (self._c * state.gas[0])
        return np.asarray(np.sqrt(self._sound(state.gas) ** 2 + 4 / 9 * trapped))

    def speeds(self, state: State, depth: Array) -> tuple[float, float]:
        """The most cells per time that a signal crosses, and the gas's largest speed."""
        pairs = [(state.gas, self._fast_sound(state, depth))]
        pairs += [(gas, self._sound(gas)) for gas in self._inflows]
        rates = [
            np.max(np.abs(gas[1 + d]) / gas[0] + sound) / dx
            for gas, sound in pairs
            for d, dx in enumerate(self._widths)
        ]
        speed = np.sqrt(np.max(2 * kinetic_energy(state.gas) / state.gas[0]))
        rate, speed = self._subdomain.largest(np.array([np.max(rates), speed]))
        return float(rate), float(speed)

    def check(self, gas: Array) -> None:
        """Raise unless the density and the temperature are positive on every rank."""
        cells, found = self._subdomain.cells, []
        for values in (gas[0], gas[-1]):
            bad = np.argwhere(~((values > 0) & (values < np.inf)))
            found.append(
                np.ravel_multi_index(bad[0] + cells.origin, cells.global_shape) if len(bad) else -1
            )
        worst = self._subdomain.largest(np.array(found, float))
        for name, number in zip(("density", "temperature"), worst, strict=True):
            if number >= 0:
                cell = tuple(map(int, np.unravel_index(int(number), cells.global_shape)))
                raise GasFailure(
                    f"the gas's {name} is not positive in cell {cell if cell[1:] else cell[0]}"
                )

    def book(self, axis: int, energy: Array | None = None, momentum: Array | None = None) -> None:
        """Add to the ledger what these fluxes times dt / dx bring through the sides."""
        volume = float(self._subdomain.grid.volume)
        for side in (Side(axis, False), Side(axis, True)):
            if side in self._own.sides:
                if energy is not None:
                    entered = side.inward * volume * energy[..., -side.upper].sum()
                    self._tally["sides"][-1, axis, int(side.upper)] += entered
                if momentum is not None and not self._own.sides[side].wraps:
                    parts = momentum[..., -side.upper].reshape(len(momentum), -1)
                    self._tally["impulse"][:] += side.inward * volume * parts.sum(axis=1)

    def _euler(self, gas: Array, dt: float, axes: range, is_robust: bool) -> Array:
        own = with_total_energy(gas)
        for axis in axes:
            rows, ratio = self._gas(own, axis), dt / self._widths[axis]
            new = self._sweep(rows, axis, ratio, self._gamma, is_robust)
            change = new - beside(rows)
            # Beyond an open side the ghost cells are alike, so the flux among them is their own.
            ghosts = rows[..., [0, -1]]
            pressure = (self._gamma - 1) * (ghosts[-1] - kinetic_energy(ghosts))
            energy = ratio * ghosts[1 + axis] / ghosts[0] * (ghosts[-1] + pressure)
            energy += change[-1][..., [0, -1]] * [-1, 1]
            kinds = [self._own.all_sides[Side(axis, upper)] for upper in (False, True)]
            self.book(axis, energy * [not kind.is_tight or kind.is_open for kind in kinds])
            if not kinds[0].wraps:
                pushed = change[1:-1, ..., 1:-1].reshape(len(self._widths), -1).sum(axis=1)
                self._tally["impulse"][:] += pushed * self._subdomain.grid.volume
            own = in_place(new[..., 1:-1], axis)
            with np.errstate(all="ignore"):
                self.check(gas := with_total_energy(own, -1))
        return gas

    def move_gas(self, state: State, dt: float, axes: range) -> bool:
        """Returns whether that needed the robust solver."""
        books = self._tally.values.copy()
        try:
            state.gas = self._euler(state.gas, dt, axes, False)
            return False
        except GasFailure:
            self._tally.values[:] = books
        state.gas = self._euler(state.gas, dt, axes, True)
        return True

    def carry(
        self, state: State, frame: Array, b: Array, dt: float, axes: range
    ) -> dict[int, Array]:
        """Move the moments with a frame of this velocity. Returns it at the faces of each axis."""
        at_faces, count = {}, len(state.due)
        for axis in axes:
            at_faces[axis] = midway(
                beside(self._vector(np.concatenate([frame, frame[:1]]), axis)[:-1])
            )
            shifts = at_faces[axis] * (dt / self._widths[axis])
            strain, nu = growth(shifts, axis), shifts[axis]
            q = self._boosts.strained(state.moments, b, axis, strain / 2)
            thinning = (
                1 - beside(self._vector(np.concatenate([strain, strain[[axis]]]), axis)[-1]) / 2
            )
            rows = self._moments(q, axis)
            slopes, centres = limited_slopes(rows), beside(rows) * thinning
            flux = np.maximum(nu, 0) * (centres[..., :-1] + (1 - nu) / 2 * slopes[..., :-1])
            flux += np.minimum(nu, 0) * (centres[..., 1:] - (1 + nu) / 2 * slopes[..., 1:])
            change = growth(flux, axis)
            state.due -= change[:count]
            state.moments = self._boosts.strained(q - change, b, axis, strain / 2)
            self.book(axis, flux[0] / self._c, flux[1:count] / self._c**2)
        return at_faces

    def damp_sound(self, state: State, depth: Array, dt: float, axes: range) -> None:
        """The upwinding that the Euler solver lacks, which knows only the gas's own sound."""
        impedance = state.gas[0] * (self._fast_sound(state, depth) - self._sound(state.gas))
        for axis in axes:
            rows = self._vector(np.concatenate([state.velocity, impedance[None]]), axis)
            v, own = beside(rows[axis]), beside(rows[-1])
            jump = np.diff(v) - midway(limited_slopes(rows[axis]))
            stress = np.zeros((len(self._widths), *jump.shape))
            stress[axis] = (
                -dt / (2 * self._widths[axis]) * np.minimum(own[..., 1:], own[..., :-1]) * jump
            )
            gain = state.push(-growth(stress, axis))
            later = beside(
                self._vector(np.concatenate([state.velocity, impedance[None]]), axis)[axis]
            )
            work = stress[axis] * midway(v + later) / 2
            state.gas[-1] -= gain + growth(work[None], axis)[0]
            self.book(axis, work, stress)

    def close(self, state: State, at_faces: dict[int, Array]) -> None:
        """Give E and F their conservative values, with what the moving faces have added."""
        for axis, frame in at_faces.items():
            carried = state.carried[axis]
            work, momentum = (
                (frame * carried[1:]).sum(axis=0) / self._c,
                frame * carried[0] / self._c,
            )
            state.due -= growth(np.concatenate([work[None], momentum]), axis)
            self.book(axis, work / self._c, momentum / self._c**2)
        state.moments[: len(state.due)] = state.due

    def between_cells(self, values: Array, depth: Array, axis: int) -> Array:
        """At the faces. Beside a thicker cell, it is the value of the thinner one."""
        rows = np.zeros((len(self._widths) + 1, *values.shape))
        rows[-1] = values
        own = beside(self._vector(rows, axis)[-1])
        rows[-1] = depth + 1
        weights = 1 / beside(self._vector(rows, axis)[-1])
        return np.asarray(midway(weights * own) / midway(weights))
