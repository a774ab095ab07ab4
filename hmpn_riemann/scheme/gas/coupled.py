"""One gas step: half of the radiation's steps, the Euler step, and the other half."""

import math
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...checks import InputError
from ...kernels.collisions.workspace import Collisions, Motion
from ...kernels.transport.thick import OPAQUE
from ...simd.sparse import Sparse
from ...simd.structs import in_a_row, new_rows
from ..base import Backup
from ..explicit.fields import cell_values, law_rows, refill
from ..explicit.optics import SurfaceSearch
from ..slow.implicit import STEP_ROUNDING, ImplicitScheme
from .books import GasBooks
from .boosts import Boosts
from .carry import carry, close, frame_share
from .faces import Faces
from .flow import EulerSweep, check_gas, move_gas, signal_rate
from .meters import Meters
from .rows import growth
from .state import GasFailure, State
from .viscosity import add_viscosity

COURANT = 0.8  # of the gas
# A step is retried if the radiation raises that number beyond these, in its middle or at its end.
MOST_COURANT, MOST_COURANT_AFTER = 1.0, 2.0
MOST_RETRIES = 12
FAST = 0.1  # of c. From here on, the terms of order (v / c)^2 that are left out exceed a percent


class GasScheme(GasBooks):
    """`propose` works out a step on a copy of q, and `advance` then takes it."""

    leaps = True

    def __init__(self, *arguments: Any, euler: EulerSweep) -> None:
        super().__init__(*arguments)
        assert self.medium.gas is not None
        self.gas, self._euler, self._has_warned = self.medium.gas, euler, False
        self.gas.sides(self.subdomain.all_sides)
        self._boosts = Boosts(self.model)

    def _prepare(self, collisions: list[Collisions]) -> None:
        shape = self.subdomain.cells.shape
        self._meters = meters = Meters(shape)
        self.meters, place = meters.values, {"given": meters.given, "pitch": math.prod(shape)}
        self._motion = Motion(drift=new_rows(self.model.basis.size), **place)
        self._motion.slip = cell_values(shape, *np.zeros((len(shape), *shape)))
        self._motion.streaming = in_a_row([Sparse.of(each) for each in self._boosts.streaming])
        collisions[0].update(has_gas=True, motion=self._motion)
        for sweep, carried in zip(self.bands[0].sweeps, meters.carried, strict=True):
            sweep.books.update(has_gas=True, carried=carried, **place)

    def setup(self) -> None:
        super().setup()
        self._faces = Faces(self.model, self.subdomain, self.gas, self.tally)
        self._search = SurfaceSearch(self.subdomain, [self.bands[0].optics])
        self._work = np.zeros((self.rows.count, *self.subdomain.cells.shape), order="F")
        self.counts = dict.fromkeys(
            ["leaps", "ordinary_steps", "retries", "gas_retries", "robust_steps"], 0
        )
        self._result: tuple[Array, Backup] | None = None

    def begin(self, t: float, end: float) -> None:
        """A gas step depends on no earlier one."""

    def advance(self, q: Array, t: float, dt: float, order: int) -> None:
        if self._result is None:
            raise InputError("a run with a gas takes its steps through run or evolve_to_time")
        result, self._result = self._result, None
        self.put_back(result[1])
        q[...], self.done[0] = result[0], 1  # Python looks for no interrupt within this line

    def propose(
        self, q: Array, t: float, end: float, room: float, dt: float, order: int, tolerance: float
    ) -> tuple[float, float]:
        """The length of the next step, at most `room`, and the time after it, at most `end`."""
        backup, self._result, self._tolerance = self.backup(), None, tolerance
        try:
            check_gas(self._faces, q[self.all_rows.gas])
        except GasFailure as failure:
            raise InputError(f"at t = {t:g}, {failure}") from None
        longest = min(room * (1 + STEP_ROUNDING), COURANT / self._rate(self._state_of(q), t))
        for _ in range(MOST_RETRIES):
            halves, length = _halves(end - t, longest, dt)
            try:
                state = self._step_gas(self._state_of(q), t, halves, length, order)
                self._result = (
                    np.concatenate([state.moments, state.lights, state.gas]),
                    self.backup(),
                )
                length *= sum(halves)
                return length, end if length > (end - t) * (1 - STEP_ROUNDING) else t + length
            except GasFailure as failure:
                longest, cause = failure.factor * sum(halves) * length, str(failure)
                self.counts["gas_retries"] += 1
            finally:
                self.put_back(backup)
        raise InputError(
            f"at t = {t:g}, {cause} after a step, however short. The solution is the one before it"
        )

    def _state_of(self, q: Array) -> State:
        rows = self.all_rows
        parts = [np.array(q[each], order="C") for each in (rows.moments, rows.lights, rows.gas)]
        carried = [np.zeros(each.shape) for each in self._meters.carried]
        return State(
            parts[0], parts[1], parts[2], parts[0][: 1 + self.model.num_dim].copy(), carried
        )

    def _depth(self, state: State, t: float) -> Array:
        """Bring the medium to a state, and return the optical depth of its cells."""
        with self.subdomain.together():
            self.medium.follow_gas(state.gas, t)
        depth = np.minimum(self.medium.turning_opacity() * self.subdomain.grid.finest, OPAQUE)
        return np.broadcast_to(depth, state.gas.shape[1:])

    def _rate(self, state: State, t: float) -> float:
        """The most cells that a signal of the gas crosses per time."""
        rate, speed = signal_rate(self._faces, state, self._depth(state, t))
        if speed > FAST * self.model.c * (1 + STEP_ROUNDING) and not self._has_warned:
            self._has_warned = True
            checks.warn(
                f"at t = {t:g}, the gas has a speed of {speed / self.model.c:.2g} c. Its equations "
                "hold only to first order in v / c"
            )
        return rate

    def _checked(self, state: State, t: float, dt: float, most: float) -> Array:
        """Raise if a state is beyond rescue, or needs a shorter step. Returns its `_depth`."""
        state.rescue(self.model.c, self.model.closure == "pn")
        check_gas(self._faces, state.gas)
        depth = self._depth(state, t)
        if not (courant := dt * signal_rate(self._faces, state, depth)[0]) <= most:
            raise GasFailure(f"the gas's Courant number is {courant:.3g}", COURANT / courant)
        return depth

    def _step_gas(
        self, state: State, t: float, halves: tuple[int, int], dt: float, order: int
    ) -> State:
        faces, length, middle = self._faces, sum(halves) * dt, t + halves[0] * dt
        is_odd = self.subdomain.total(self.tally["gas_steps"])[0] % 2
        axes = range(self.model.num_dim)[:: -1 if is_odd else 1]
        self._radiate(state, self._depth(state, t), t, halves[0], dt, order)
        depth, v = self._checked(state, middle, length, MOST_COURANT), state.velocity
        frame = frame_share(faces, depth) * v
        self.counts["robust_steps"] += move_gas(faces, self._euler, state, depth, length, axes)
        depth = self._depth(state, middle)
        v, frame = (
            (v + state.velocity) / 2,
            (frame + frame_share(faces, depth) * state.velocity) / 2,
        )
        at_faces = carry(faces, self._boosts, state, frame, v / self.model.c, length, axes)
        add_viscosity(faces, state, depth, length, axes)
        depth = self._checked(state, middle, length, math.inf)
        self._radiate(state, depth, middle, halves[1], dt, order)
        close(faces, state, at_faces)
        self._checked(state, t + length, length, MOST_COURANT_AFTER)
        self.tally["gas_steps"][0] += self.subdomain.is_root
        return state

    def _follow_medium(self) -> None:
        assert self.medium.material is not None
        laws = np.broadcast_arrays(*law_rows(self.medium.material))
        refill(self.phases[0].structs[0].medium.materials, *laws)
        self.bands[0].optics.set_medium(self.medium, 0)
        if self._heating is not None:
            refill(self._heating.struct.materials, *laws)
        for axis in range(self.model.num_dim * (self._heating is None)):
            self._search(axis)
        self.skins.follow_medium()

    def _take_steps(self, t: float, count: int, dt: float, order: int) -> None:
        for n in range(count):
            self.step(self._work, t + n * dt, dt, order, self.parity(t + n * dt, dt))
        self.counts["ordinary_steps"] += count

    def _radiate(
        self, state: State, depth: Array, t: float, count: int, dt: float, order: int
    ) -> None:
        """Steps of the radiation, in matter that keeps its density and its velocity."""
        c, rows, work, meters = self.model.c, self.rows, self._work, self._meters
        self._depths, b = depth, state.velocity / c
        frame, size = frame_share(self._faces, depth) * b, len(state.due)
        self._follow_medium()
        refill(self._motion.slip, *((b - frame) * (depth > 0)))
        work[rows.moments] = start = self._boosts.into_frame(state.moments, b, frame)
        work[rows.lights], work[rows.matter], meters.values[:] = state.lights, state.gas[-1], 0.0
        self._take_steps(t, count, dt, order)

        change, heat = work[rows.moments] - start, work[rows.matter] - state.gas[-1]
        paid, from_lights = meters.given[0], meters.given[1:]
        brought = -sum(growth(each[1:], axis) for axis, each in enumerate(meters.carried))
        # The force is what the faces have brought, less what the radiation has kept.
        force = (brought - change[1:size]) * (depth > 0)
        gain = state.push((force + from_lights) / c**2 + frame * heat / c)
        # The lights pay for their work from the heat that they bring, as far as that goes.
        from_heat = np.clip((b * from_lights).sum(axis=0) / c, 0.0, np.maximum(heat, 0.0))
        state.gas[-1], owed = work[rows.matter] - from_heat, c * (gain - from_heat) - paid
        state.moments = state.moments + self._boosts.from_frame(change, frame)
        state.moments[0] += (frame * force).sum(axis=0) - owed
        state.due[0] += change[0] - owed
        state.due[1:] += np.where(depth > 0, brought - force, change[1:size]) - c * frame * heat
        self._book(state, np.where(depth > 0, 0.0, change[1:size] - brought))

    def _book(self, state: State, projected: Array) -> None:
        """After `_radiate`. `projected` is what the projections did to F in transparent cells."""
        c, meters, lights = self.model.c, self._meters, self._work[self.rows.lights]
        for axis, carried in enumerate(meters.carried):
            state.carried[axis] += carried
            self._faces.book(axis, momentum=carried[1:] / c**2)
        flux = projected + meters.given[1:] + self._flux_of_lights(lights - state.lights)
        self.tally["impulse"][:] += self._integrals(flux) / c**2
        self.tally["source"][0] += self._integrals(meters.given[:1])[0] / c
        state.lights = np.array(lights, order="C")


class ImplicitGasScheme(GasScheme, ImplicitScheme):
    """The radiation takes implicit steps within each half of a gas step."""

    def _take_steps(self, t: float, count: int, dt: float, order: int) -> None:
        end, self._plans = t + count * dt, {}
        ImplicitScheme.begin(self, t, end)
        while t < end:
            step = end, end - t, dt, order, self._tolerance
            length, after = ImplicitScheme.propose(self, self._work, t, *step)
            ImplicitScheme.advance(self, self._work, t, length, order)
            t = after

    def meter_leap(self, sums: Array, mean_change: Array) -> None:
        self.meters += sums
        for axis, (carried, dx) in enumerate(
            zip(self._meters.carried, self.subdomain.grid.widths, strict=True)
        ):
            at_faces = self._faces.between_cells(mean_change[0], self._depths, axis)
            carried[1 + axis] += at_faces * (self.model.c / (3 * dx))


def _halves(left: float, longest: float, dt: float) -> tuple[tuple[int, int], float]:
    """The radiation's steps in each half of the next gas step, and their length.

    They are the steps of a run without gas, unless the gas needs shorter ones.
    """
    count = math.ceil(left / dt * (1 - STEP_ROUNDING))
    dt, most = left / count, int(min(longest / left, 1.0) * count * (1 + STEP_ROUNDING))
    if most < 2:
        return (1, 1), left / (2 * math.ceil(left / longest * (1 - STEP_ROUNDING)))
    own = count
    if most < count:  # equal halves, which leave at least two steps for the last gas step
        even = 2 * (most // 2)
        own = 2 * max(min(math.ceil(count / math.ceil(count / even) / 2), count // 2 - 1), 1)
    return ((1, 1), dt / 2) if own == 1 else ((own // 2, own - own // 2), dt)
