"""The sweeps of one group of the radiation. Grey light is one group."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels import NUM_GHOST
from ...kernels.collisions.workspace import Collisions
from ...kernels.moments.model_tables import work_rows
from ...kernels.moments.repair import SLACK
from ...kernels.spacing import AHEAD, Clock
from ...kernels.surfaces.surface import Halves
from ...kernels.surfaces.surface_list import CELL_ABSORBING
from ...kernels.transport.books import SweepBooks
from ...kernels.transport.hll import Faces, Neighbours
from ...kernels.transport.light_sweep import SWEEP_LIGHTS
from ...kernels.transport.workspace import Block, Sweep
from ...media.local import LocalMedium
from ...problem.model import Model
from ...problem.rows import RowLayout
from ...simd.lanes import WIDTH
from ...simd.structs import new_rows
from ...simd.team import Stage, Team
from ..incoming import Inputs
from ..ledger import Tally
from ..sides import SideBooks
from ..subdomain import Subdomain
from .collisions import EXTRA_ROWS, collisions_of
from .contacts import find_contacts
from .lights import Lights
from .optics import Optics, absorbing_axes, blank_halves
from .packing import kernel_tables, streaming_fields

#: From each group's `Sweep` and array along one axis, it makes the stage that passes each row of
#: cells to the kernel, and applies the changes.
Sweeper = Callable[[Team, Sequence[Sweep], Sequence[Array]], Stage]


def blank_sweeps(model: Model, subdomain: Subdomain) -> list[Sweep]:
    """For each axis, what all the groups have in common. The axes share their scratch rows."""
    tables, longest = kernel_tables(model), max(subdomain.cells.shape) + 2 * NUM_GHOST
    cells = Neighbours.of(tables)
    faces = Faces.of(tables, left=cells, right=cells, right_offset=1, slack=SLACK)
    block = Block(
        **{name: np.zeros(longest) for name in "mass flow courant carried current".split()}
    )
    block.next_row = np.zeros(1)
    block.update(
        **{name: new_rows(max(work_rows(tables), AHEAD + 1)) for name in Block.scratch_rows()}
    )
    shared = Sweep(block=block, backward=np.zeros(1), clock=Clock())
    volumes, sweeps = (
        np.broadcast_to(subdomain.grid.volume / model.speed, subdomain.cells.shape),
        [],
    )
    for axis in range(model.num_dim):
        sweep = shared.changed(faces=faces.changed(**streaming_fields(model, axis)))
        ends = [
            np.take(volumes, -end, axis).ravel(order="F") * (kind is not None)
            for end, kind in enumerate(subdomain.ends(axis))
        ]
        sweep.end_volumes = np.column_stack(ends)
        sweep.rows_across = (*subdomain.cells.side(axis).shape, 1)[0]
        sweeps.append(sweep)
    if model.coordinates.curved:
        sweeps[0].radial = True
        sweeps[0].lower_areas, sweeps[0].upper_areas = subdomain.grid.radial_areas(NUM_GHOST, WIDTH)
    return sweeps


class Shared(NamedTuple):
    """What the groups have in common, and what has been made for all of them at once."""

    sweeps: list[Sweep]
    halves: list[Halves]
    collisions: list[Collisions]
    emissions: list[Array] | None
    contacts: list[Array] | None
    sides: SideBooks

    @classmethod
    def of(
        cls,
        rows: RowLayout,
        subdomain: Subdomain,
        medium: LocalMedium,
        tally: Tally,
        sides: SideBooks,
    ) -> "Shared":
        """For the rows of all the groups."""
        return cls(
            blank_sweeps(rows.band.model, subdomain),
            blank_halves(rows.band, subdomain, medium),
            collisions_of(rows, medium, subdomain.grid.volume, tally),
            None if rows.has_material else medium.emissions(),
            find_contacts(subdomain, medium),
            sides,
        )


class Band:
    """One group's rows with their ghost cells, and the structs that sweep and collide them."""

    def __init__(
        self,
        rows: RowLayout,
        subdomain: Subdomain,
        medium: LocalMedium,
        inputs: Inputs,
        tally: Tally,
        group: int,
        shared: Shared,
    ) -> None:
        self.inputs, blanks = inputs, shared.sweeps
        has_groups, rows = rows.model.groups is not None, rows.band
        absorbing = absorbing_axes(subdomain, medium.opacities, group)
        # Behind the rows of q, where cells absorb: the part of that which they give back.
        returned_row = rows.count * int(absorbing.any())
        # Then, for the surfaces in matter: this group's share of the emission.
        size = rows.count + bool(returned_row)
        spectrum_row = size * (has_groups and rows.has_material)
        self.padded = subdomain.padded(size + bool(spectrum_row))
        emission = shared.emissions[group] if shared.emissions else None
        self.optics = Optics(
            rows.model,
            subdomain,
            medium,
            group,
            shared.halves,
            self.padded,
            emission,
            shared.contacts,
        )
        self.lights = Lights(rows, subdomain, inputs.strengths)
        self.collisions = shared.collisions[group]
        self.collisions.update(
            returned_row=returned_row,
            spectrum_row=spectrum_row,
            diffuses=absorbing.all(),
            **self.lights.fields,
        )
        for light in inputs.incoming:
            self.optics.axes[light.side.axis].set_light(light)
        mirrors = [np.append(rows.mirror(d), np.ones(EXTRA_ROWS)) for d in range(len(blanks))]
        self.ghosts = [subdomain.ghosts(self.padded, *each) for each in enumerate(mirrors)]
        self.sweeps = []
        for axis, (blank, optics) in enumerate(zip(blanks, self.optics.axes, strict=True)):
            sweep = blank.changed(surfaces=optics.surfaces, **self.lights.fields)
            sweep.books = SweepBooks(entered=tally["sides"][group, axis], repairs=tally["repairs"])
            sweep.books.by_row = shared.sides.last[axis][group]
            sweep.books.ended, sweep.num_eqn = np.zeros(1, int), len(self.padded.array)
            if rows.rays:
                sweep.sweep_lights = SWEEP_LIGHTS.compiled.address
            sweep.returned_row = returned_row * (len(optics.aux) > CELL_ABSORBING)
            optics.halves.update(spectrum_row=spectrum_row, clock=sweep.clock)
            self.sweeps.append(sweep)

    def follow_lights(self, t: float, dt: float) -> None:
        """Take in the means over a step of the inflows and the lights that vary."""
        for light in self.inputs.incoming:
            if light.schedule.varies:
                light.set_step(t, dt)
                self.optics.axes[light.side.axis].set_light(light)
        self.lights.set_strengths(t, dt)

    def light_outside(self) -> list[Array]:
        """Beyond each open side: the E of isotropic light that would bring in as much."""
        return [
            4
            * sum(
                (cosine * E for E, cosine in self.lights.entering(light.side)),
                light.current,
            )
            for light in self.inputs.incoming
        ]
