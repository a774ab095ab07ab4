"""The sweeps of one group of the radiation. Grey light is one group."""

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ...kernels import NUM_GHOST
from ...kernels.collisions.multigroup import FAINTEST
from ...kernels.moments.model_tables import work_rows
from ...kernels.moments.repair import SLACK
from ...kernels.surfaces.surface_list import CELL_ABSORBING
from ...kernels.thermal.matter import COLD
from ...kernels.transport.hll import Faces, Neighbours
from ...kernels.transport.workspace import Sweep
from ...problem.medium import LocalMedium
from ...problem.model import Model
from ...problem.rows import RowLayout
from ...simd.lanes import WIDTH
from ...simd.structs import new_rows
from ..incoming import Inputs
from ..ledger import Tally
from ..subdomain import Subdomain
from .collisions import EXTRA_ROWS, books_of, collisions_of
from .lights import Lights
from .optics import Optics, absorbing_axes
from .packing import kernel_tables, streaming_fields

#: From a `Sweep`, its axis, q and aux with their ghost cells, and the cells' widths, it makes a
#: function of dt that passes each row of cells to the kernel, and applies the changes.
Sweeper = Callable[[Sweep, int, Array, Array, Sequence[float]], Callable[[float], None]]


def blank_sweeps(model: Model, subdomain: Subdomain) -> list[Sweep]:
    """For each axis, what all the groups have in common. The axes share their scratch rows."""
    tables, longest = kernel_tables(model), max(subdomain.cells.shape) + 2 * NUM_GHOST
    cells = Neighbours.of(tables)
    faces = Faces.of(tables, left=cells, right=cells, right_offset=1, slack=SLACK)
    shared = Sweep(backward=np.zeros(1))
    shared.update(**{name: np.zeros(longest) for name in ("mass", "flow", "carried", "current")})
    shared.update(**{name: new_rows(work_rows(tables)) for name in Sweep.scratch_rows()})
    volumes, sweeps = np.broadcast_to(subdomain.volume / model.speed, subdomain.cells.shape), []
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
        sweeps[0].lower_areas, sweeps[0].upper_areas = _radial_areas(model, subdomain)
    return sweeps


def _radial_areas(model: Model, subdomain: Subdomain) -> list[Array]:
    """Of each cell's lower and upper face, times dx over its volume. The sides are mirrors."""
    geometry, cells = model.coordinates, subdomain.cells
    edges = subdomain.lower[0] + subdomain.delta[0] * np.arange(cells.global_shape[0] + 1)
    areas = geometry.areas(edges)
    pairs = np.column_stack([areas[:-1], areas[1:]]) / geometry.mean_areas(edges)[:, None]
    padded = np.pad(pairs.ravel(), (2 * NUM_GHOST, 2 * (NUM_GHOST + WIDTH)), "symmetric")
    return [padded[2 * cells.origin[0] + end :: 2].copy() for end in (0, 1)]


class Band:
    """One group's rows with their ghost cells, and the structs that sweep and collide them."""

    def __init__(
        self,
        rows: RowLayout,
        subdomain: Subdomain,
        medium: LocalMedium,
        inputs: Inputs,
        tally: Tally,
        group: int | None,
        blanks: Sequence[Sweep],
        sweeper: Sweeper,
    ) -> None:
        """`rows` and `medium` are this group's. Grey light has no number."""
        self.inputs, self._subdomain, number = inputs, subdomain, group or 0
        absorbing = absorbing_axes(subdomain, medium)
        # Behind the rows of q, where cells absorb: the part of that which they give back.
        returned_row = rows.count * int(absorbing.any())
        # Then, for the skins in matter: how this group compares with all of them.
        size = rows.count + bool(returned_row)
        spectrum_row = size * (group is not None and rows.has_material)
        self.padded = subdomain.padded(size + 2 * bool(spectrum_row))
        self.optics = Optics(rows, subdomain, medium, self.padded)
        self.lights = Lights(rows, subdomain, inputs.strengths)
        self.collisions = collisions_of(rows, medium, subdomain.volume, books_of(tally, number))
        self.collisions.update(
            returned_row=returned_row,
            spectrum_row=spectrum_row,
            diffuses=absorbing.all(),
            **self.lights.fields,
        )
        for light in inputs.incoming:
            self.optics.axes[light.side.axis].set_light(light)
        #: Called before the first axis is swept, once its ghost cells are filled.
        self.ghost_setters: list[Callable[[], None]] = []
        #: For each axis, the sign of each row in a mirror.
        self.mirrors = [np.append(rows.mirror(d), np.ones(EXTRA_ROWS)) for d in range(len(blanks))]
        self.sweeps, self.steps = [], []
        for axis, (blank, optics) in enumerate(zip(blanks, self.optics.axes, strict=True)):
            sweep = blank.changed(surfaces=optics.surfaces, **self.lights.fields)
            sweep.update(
                entered=tally["sides"][number, axis], entering=tally["last_sides"][number, axis]
            )
            sweep.repairs = tally["repairs"]
            sweep.returned_row = returned_row * (len(optics.aux) > CELL_ABSORBING)
            optics.halves.update(spectrum_row=spectrum_row, **self.lights.fields)
            self.sweeps.append(sweep)
            self.steps.append(self._step(axis, sweeper))

    def _step(self, axis: int, sweeper: Sweeper) -> Callable[[float], None]:
        optics, delta = self.optics.axes[axis], self._subdomain.delta
        fill = self._subdomain.ghost_filler(self.padded, axis, self.mirrors[axis])
        sweep = sweeper(self.sweeps[axis], axis, self.padded.array, optics.aux, delta)
        setters, prepare = self.ghost_setters if axis == 0 else [], optics.prepare

        def step(dt: float) -> None:
            fill()  # before every sweep: in 3D, Clawpack sweeps only one layer of the ghosts
            for setter in setters:
                setter()
            prepare()
            sweep(dt)

        return step

    def set_step(self, path: float, dt: float, order: int) -> None:
        """For steps of this c dt."""
        self.lights.set_step(path)
        for sweep, optics, dx in zip(
            self.sweeps, self.optics.axes, self._subdomain.delta, strict=True
        ):
            sweep.update(second_order=order == 2, path=path, nu=path / dx, dxdt=dx / dt)
            optics.halves.nu = path / dx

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
                light.E * light.unit_flux[0],
            )
            for light in self.inputs.incoming
        ]


def compare_outsides(bands: Sequence[Band]) -> None:
    """Tell each group's skins how much brighter all the light outside is than their own."""
    outsides = [band.light_outside() for band in bands]
    for n, light in enumerate(bands[0].inputs.incoming):
        total = sum(each[n] for each in outsides)
        for band, each in zip(bands, outsides, strict=True):
            scale = np.broadcast_to(
                total / np.maximum(each[n], np.maximum(total / FAINTEST, COLD)), light.cells.shape
            )
            band.optics.axes[light.side.axis].halves.outside_scale[int(light.side.upper)] = (
                scale.ravel(order="F")
            )
