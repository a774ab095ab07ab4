"""The optical depths and the surfaces of a medium, along each axis."""

from collections.abc import Callable, Sequence

import numpy as np

from ...arrays import Array
from ...kernels.surfaces import surface_list as kernel
from ...kernels.surfaces.surface import PREPARE_HALVES, Halves
from ...kernels.surfaces.surface_list import FIND_SURFACES, Surfaces
from ...problem.boundaries import Boundary, Infinite, Inflow, Vacuum
from ...problem.medium import LocalMedium
from ...problem.rows import RowLayout
from ...simd.lanes import WIDTH
from ...simd.structs import new_rows
from ..incoming import IncomingLight
from ..subdomain import Padded, Subdomain
from .fields import law_rows, matter_laws
from .packing import half_range

FAINT = 0.05  # up to this depth of a cell, the thick-cell factors are within 2e-4 of 1
#: An opacity at the LOWER face, at the UPPER face and INSIDE each cell.
Opacity = Sequence[Array]


def _end(boundary: Boundary | None, is_radial: bool) -> int:
    if isinstance(boundary, Vacuum | Inflow):
        return kernel.OPEN
    if isinstance(boundary, Infinite):
        return kernel.SURROUNDED if is_radial else kernel.ENDS
    return kernel.GOES_ON


def transport_rows(medium: LocalMedium) -> list[tuple[int, str]]:
    """The first row of each opacity among a cell's properties, and the opacity's name."""
    return [(kernel.ABSORBING, medium.transport), (kernel.SCATTERING, "sigma_s")]


def absorbing_axes(subdomain: Subdomain, medium: LocalMedium) -> Array:
    """Along which axes any cell absorbs enough to diffuse. All ranks call this together."""
    if medium.depends_on_temperature("sigma_a") or medium.transport != "sigma_a":
        return np.ones(len(subdomain.delta), bool)
    sigma = medium.fixed_opacity("sigma_a").max()
    return subdomain.total(np.greater(subdomain.delta, FAINT / sigma if sigma else np.inf)) > 0


class AxisOptics:
    """The aux array and the surfaces along one axis."""

    def __init__(
        self,
        rows: RowLayout,
        subdomain: Subdomain,
        medium: LocalMedium,
        q: Padded,
        axis: int,
        age: Array,
    ) -> None:
        model, lines, self._size = rows.model, subdomain.lines(axis), rows.model.num_moments
        num_aux = 4 if absorbing_axes(subdomain, medium)[axis] else 2
        self.aux = np.full((num_aux, *q.array.shape[1:]), kernel.GHOST_ROW, order="F")
        ends = [_end(kind, model.coordinates.curved and axis == 0) for kind in subdomain.ends(axis)]
        self.surfaces = surfaces = Surfaces(
            lines=lines, ends=np.array(ends), dx=subdomain.delta[axis]
        )
        surfaces.update(
            aux=self.aux,
            num_aux=num_aux,
            counts=np.zeros(3, int),
            row_start=np.zeros(lines.count + 1, int),
        )
        surfaces.update(
            parity=model.basis.parity(axis), diffuse=4 * model.basis.half_range(axis)[:, 0]
        )
        self.halves = halves = Halves(
            surfaces=surfaces, half_range=half_range(model, axis), age=age
        )
        halves.update(
            q=q.array, num_eqn=len(q.array), c=model.speed, record=new_rows(8), gathered=new_rows(5)
        )
        halves.outside_scale = np.ones((2, lines.count))
        halves.update(
            outside=np.zeros((2, lines.count)), unit_flux=np.zeros((2, lines.count, self._size))
        )
        if medium.material is not None:
            laws = matter_laws(model, medium.material)
            halves.update(has_matter=True, matter_row=rows.matter, laws=laws)
        self._make_room(2 * lines.count)
        self._find, self.prepare = FIND_SURFACES.bound(surfaces), PREPARE_HALVES.bound(halves)

    def _make_room(self, num_faces: int) -> None:
        surfaces = self.surfaces
        count = 2 * (num_faces + surfaces.lines.count) + WIDTH
        surfaces.update(
            place=np.zeros(num_faces, int),
            weight=np.zeros(num_faces),
            halves=np.zeros((num_faces, 2), int),
        )
        surfaces.update(cell=np.zeros(count, int), partner=np.zeros(count, int))
        surfaces.update(flux=np.zeros((count, self._size)), sent=np.zeros((count, self._size)))
        surfaces.update(passing=np.zeros(count), kept=np.zeros(count), glow=np.zeros(count))
        surfaces.record, self.halves.budget = np.zeros((count, kernel.RECORD_SIZE)), np.zeros(count)
        self.halves.direct = np.zeros(count)
        surfaces.capacity = num_faces

    def find_surfaces(self) -> None:
        """From the properties that `surfaces` points to."""
        self._find()
        if (needed := self.surfaces.counts[kernel.NUM_FACES]) > self.surfaces.capacity:
            self._make_room(needed + needed // 4)
            self._find()

    def set_light(self, light: IncomingLight) -> None:
        """Take in what an open side lets in now."""
        end = int(light.side.upper)
        self.halves.unit_flux[end] = light.unit_flux.reshape(self._size, -1, order="F").T
        self.halves.outside[end] = light.E.ravel(order="F")


class Optics:
    """Keeps each axis up to date with the medium. All ranks call each member together."""

    def __init__(
        self, rows: RowLayout, subdomain: Subdomain, medium: LocalMedium, q: Padded
    ) -> None:
        model, self.age = rows.model, np.zeros(1)
        self.axes = [
            AxisOptics(rows, subdomain, medium, q, axis, self.age) for axis in range(model.num_dim)
        ]
        #: (axis, cell with the ghosts): how much of a surface each cell's upper face is.
        self.surface_weights = np.zeros((model.num_dim, q.array[0].size + WIDTH))
        for optics, weights in zip(self.axes, self.surface_weights, strict=True):
            optics.surfaces.by_cell = weights
        properties = subdomain.padded(kernel.NUM_PROPERTIES)
        self._rows: list[Array] = list(properties.inner)
        image = np.arange(kernel.NUM_PROPERTIES)
        for row in (kernel.ABSORBING, kernel.SCATTERING):
            image[[row, row + 1]] = row + 1, row
        self._fill: list[Callable[[], None]] = []
        for axis, optics in enumerate(self.axes):
            optics.surfaces.properties = properties.array
            self._fill.append(subdomain.ghost_filler(properties, axis, image=image, walls=Boundary))

        self._rows[kernel.ANISOTROPY][...] = medium.anisotropy[0]
        if (material := medium.material) is None:
            self._rows[kernel.HEAT][...] = medium.emission(model.a * model.c)
        else:
            self._rows[kernel.HEAT][...] = model.speed * material.energy(medium.given_temperature)
            for k, values in enumerate(law_rows(material)):
                self._rows[kernel.LAW + k][...] = values
        if not medium.source_varies:
            self.set_source(medium.source(0.0))
        #: Whether the surfaces have to be found again when the source changes.
        self.follows_source = False
        for row, name in transport_rows(medium):
            if not medium.depends_on_temperature(name):
                self.set_opacity(row, [medium.fixed_opacity(name)] * 3)
        if not medium.opacity_varies:
            for axis in range(model.num_dim):
                self.update(axis)
            absorbing = sum(optics.surfaces.counts[kernel.NUM_THICK] for optics in self.axes)
            self.follows_source = medium.source_varies and bool(
                subdomain.total(np.array([absorbing]))[0]
            )
            if not self.follows_source:
                self._rows, self._fill = [], []
                for optics in self.axes:
                    optics.surfaces.properties = np.zeros(0)

    def set_opacity(self, first_row: int, values: Opacity) -> None:
        """ABSORBING or SCATTERING, for the next `update`."""
        for k, value in enumerate(values, first_row):
            self._rows[k][...] = value

    def set_source(self, source: Array) -> None:
        """For the next `update`."""
        self._rows[kernel.SOURCE][...] = source

    def update(self, axis: int) -> None:
        """Find the depths and the surfaces along an axis."""
        self._fill[axis]()
        self.axes[axis].find_surfaces()
