"""What every way of taking a time step has in common."""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..media.local import LocalMedium
from ..problem.boundaries import SIDES, sides_by_group
from ..problem.currents import GroupCurrents
from ..problem.lights import Light, lights_by_group
from ..problem.model import Model
from ..problem.rows import RowLayout
from ..problem.scenery import SURFACE_COLUMNS, Scenery
from .incoming import Inputs
from .ledger import Ledger, Tally
from .sides import SideBooks
from .skin_states import SkinStates
from .subdomain import Subdomain

Backup = tuple[Array, Array, Array, SkinStates]


class Scheme(ABC):
    """A problem on one process, and the books of its energy."""

    leaps = False  #: whether its steps may be longer than the light allows
    threads: int | None = None  #: the most that it may use, or None for the default
    damping = 0.0  #: the strength with which it damps the top degree

    def __init__(
        self, model: Model, subdomain: Subdomain, medium: LocalMedium, lights: Sequence[Light]
    ) -> None:
        self.model, self.subdomain, self.medium = model, subdomain, medium
        box = np.array(subdomain.grid.lower), np.array(subdomain.grid.upper), subdomain.all_sides
        rays = tuple(light.ray(model, *box) for light in lights)
        self.rows = RowLayout(model, medium.material is not None, rays)
        #: Of the solution. It has the rows of a gas too, which the steps of the radiation lack.
        self.all_rows = replace(self.rows, has_gas=medium.gas is not None)
        #: What the steps of the radiation sum for a gas.
        self.meters = np.zeros(0)
        parts = sides_by_group(subdomain.all_sides, model), lights_by_group(lights, model)
        #: For each group.
        self.inputs = [
            Inputs(model.grey, subdomain, medium.schedule(group), *each)
            for group, each in enumerate(zip(*parts, strict=True))
        ]
        self.schedules = [each for inputs in self.inputs for each in inputs.schedules]
        self.varies = any(inputs.varies for inputs in self.inputs)
        #: The `Infinite` sides across a radius. The tally holds the state beyond each, by its name.
        self.surrounded = [
            side
            for side, kind in subdomain.all_sides.items()
            if kind.continues and side.axis == 0 and model.coordinates.curved
        ]
        along = (math.prod(subdomain.cells.global_shape[1:]), self.rows.count)
        beyond = {side.name: along for side in self.surrounded}
        self.tally = Tally(model.num_dim, model.num_groups, **beyond)
        self.sides = SideBooks(self.rows, subdomain)
        #: Of the frame that the run goes on from. It serves until the first step.
        self.saved_scenery: Scenery | None = None
        self._saved_currents: GroupCurrents = {}
        #: The time at which the ledger was opened, once it is.
        self.start: float | None = None
        #: Whether the run has been taken to its steady state.
        self.is_steady = False
        self.skin_states = SkinStates.none(self.rows)
        #: Positive once q holds the result of a step. See `advance`.
        self.done = np.zeros(1)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Scheme":
        """The problem never changes, so it is shared. The copy needs its own `setup`."""
        other = copy.copy(self)
        other.tally, other.done = copy.deepcopy(self.tally), np.zeros(1)
        other.inputs, other.subdomain = copy.deepcopy(self.inputs), copy.copy(self.subdomain)
        other.sides = self.sides.copy()
        return other

    def setup(self) -> None:  # noqa: B027
        """Allocate and compile. All ranks call this together."""

    @abstractmethod
    def advance(self, q: Array, t: float, dt: float, order: int) -> None:
        """Take q, which is `in_cell_order`, from t to t + dt in place.

        An interrupt may come at any line. So q changes only in the last operation, which also sets
        `done`. If that was not reached, the caller puts its `backup` back.
        """

    def backup(self) -> Backup:
        """All that a step changes beside q."""
        return (
            self.tally.values.copy(),
            self.sides.values.copy(),
            self.meters.copy(),
            self.skin_states,
        )

    def put_back(self, backup: Backup) -> None:
        """Return to a `backup`."""
        self.tally.values[:], self.sides.values[:], self.meters[:], self.skin_states = backup

    def try_functions(self, t: float, dt: float) -> None:
        """Raise if a user's function of time fails within the first step."""
        with self.subdomain.together():
            for schedule in self.schedules:
                schedule.at(t + 1e-3 * dt)

    def held(self, q: Array) -> Array:
        """The energy of each group on this process, and then that of the matter."""
        volume = self.subdomain.grid.volume
        matter = np.sum(q[self.all_rows.matter] * volume) if self.rows.has_material else 0.0
        light = [np.sum(energy * volume) / self.model.speed for energy in self.rows.group_energy(q)]
        return np.array([*light, matter])

    @contextmanager
    def booking_changes(self, state: Any) -> Iterator[None]:
        """Book what a script adds to `state.q` in this block as a source."""
        before = self.held(state.q)
        try:
            yield
        finally:
            self.tally["source"][:] += self.held(state.q) - before

    def meter_leap(self, sums: Array, mean_change: Array) -> None:  # noqa: B027
        """Add an implicit step to the `meters`, from their rates and its integral of dE."""

    def open_ledger(self, q: Array, t: float) -> None:
        """Start the books from this state, unless they are open."""
        if self.start is None:
            self.reopen_ledger(q)
            self.start = float(t)
            self._surround(q, {})

    def _surround(self, q: Array, saved: Mapping[str, Array]) -> None:
        for side in set(self.surrounded) & set(self.subdomain.sides):
            state = self.subdomain.along_side(self.tally[side.name])
            if side.name in saved:
                state[...] = self.subdomain.along_side(saved[side.name])
            else:
                state[:, 0] = q[:, -1 if side.upper else 0]

    def surroundings(self) -> dict[str, Array]:
        """The state beyond each side that has one. All ranks call this together."""
        states = {
            side.name: self.tally[side.name] for side in self.surrounded if self.start is not None
        }
        return {
            k: self.subdomain.total(v.ravel()).reshape(v.shape).copy() for k, v in states.items()
        }

    def currents(self, q: Array) -> GroupCurrents:
        """What has lately crossed each side each way. All ranks call this together."""
        if not self.sides.duration and self._saved_currents:
            return self._saved_currents
        found = np.zeros((self.model.num_dim, 2, 2, self.model.num_groups))
        for side in self.subdomain.sides:
            faces = self.sides.fluxes(side, q, self.inputs) * self.subdomain.grid.side_areas(side)
            found[side.axis, int(side.upper)] = faces.reshape(*faces.shape[:2], -1).sum(axis=2)
        pairs = self.subdomain.total(found.ravel()).reshape(-1, *found.shape[2:])
        return dict(zip(SIDES, pairs, strict=False))

    def surface_currents(self) -> Array:
        """This process's rows of `Scenery.surfaces`."""
        return np.zeros((0, SURFACE_COLUMNS))

    def reopen_ledger(self, q: Array) -> None:
        """Start the sums from this state."""
        self.tally.sums[:] = 0.0
        self.tally["initial"][:] = self.held(q)
        if not self.rows.has_material:
            self.count_lookups(self.medium.given_temperature)

    def count_lookups(self, temperature: Array) -> None:
        """Book one use of the opacity tables."""
        off_table, all_cells = self.medium.opacities.count_off_table(temperature)
        self.tally["off_table"][0] += off_table
        self.tally["table_lookups"][0] += all_cells

    def adopt(
        self,
        q: Array,
        ledger: Ledger,
        start: float,
        currents: GroupCurrents,
        beyond: Mapping[str, Array],
    ) -> None:
        """Go on with the books of an earlier run."""
        self.tally.values[:], self.sides.values[:], self.start = 0.0, 0.0, start
        if self.subdomain.is_root:
            self.tally.restore(ledger)
        self._saved_currents = currents
        self._surround(q, beyond)

    def ledger(self, q: Array) -> Ledger:
        """The books so far. All ranks call this together."""
        tally = copy.deepcopy(self.tally)
        tally["held"][:] = held = self.held(q)
        if self.start is None:
            tally["initial"][:] = held
        tally.values[:] = self.subdomain.total(tally.values)
        return tally.ledger(self.rows.has_material, self.model)
