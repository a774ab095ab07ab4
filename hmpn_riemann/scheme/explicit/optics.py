"""The optical depths and the surfaces of a medium, along each axis."""

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...kernels import NUM_GHOST
from ...kernels.surfaces import surface_list as kernel
from ...kernels.surfaces.surface import Halves
from ...kernels.surfaces.surface_list import FIND_SURFACES, LIST_SURFACES, Surfaces
from ...media.local import LocalMedium
from ...media.opacities import ABSORPTION, DIFFUSION, SCATTERING, Opacities
from ...problem.boundaries import Boundary
from ...problem.model import Model
from ...problem.rows import RowLayout
from ...problem.scenery import UNRESOLVED_SOURCE
from ...simd.lanes import WIDTH
from ...simd.structs import new_rows
from ..incoming import IncomingLight
from ..subdomain import Padded, Subdomain
from .fields import law_rows, matter_laws
from .packing import half_range

FAINT = 0.05  # up to this depth of a cell, the thick-cell factors are within 2e-4 of 1
#: Where the opacities begin among the properties of a cell.
FIRST_ROWS = {DIFFUSION: kernel.ABSORBING, SCATTERING: kernel.SCATTERING}


def _end(boundary: Boundary | None, is_radial: bool) -> int:
    if boundary is not None and boundary.is_open:
        return kernel.OPEN
    if boundary is not None and boundary.continues:
        return kernel.SURROUNDED if is_radial else kernel.ENDS
    return kernel.GOES_ON


def absorbing_axes(subdomain: Subdomain, opacities: Opacities, group: int) -> Array:
    """Along which axes any cell absorbs enough to diffuse. All ranks call this together."""
    widths = subdomain.grid.widths
    if opacities.varies(ABSORPTION) or opacities.has_rosseland or opacities.moves:
        return np.ones(len(widths), bool)
    sigma = opacities.cells[ABSORPTION][group]
    return subdomain.total(np.array([np.max(sigma * dx) > FAINT for dx in widths])) > 0


def blank_halves(rows: RowLayout, subdomain: Subdomain, medium: LocalMedium) -> list[Halves]:
    """For each axis, what all the groups have in common, which includes the scratch."""
    model = rows.model
    halves = Halves(c=model.speed, record=new_rows(kernel.RECORD_SIZE), gathered=new_rows(4))
    if medium.material is not None:
        laws = matter_laws(model, medium.material)
        halves.update(has_matter=True, matter_row=rows.matter, laws=laws)
    return [
        halves.changed(
            half_range=half_range(model, d), surfaces=Surfaces(spacing=subdomain.spacing(d))
        )
        for d in range(model.num_dim)
    ]


class AxisOptics:
    """The aux array and the surfaces along one axis."""

    def __init__(
        self,
        model: Model,
        subdomain: Subdomain,
        blank: Halves,
        q: Padded,
        absorbs: bool,
    ) -> None:
        axis, num_aux = blank.half_range.axis, 4 if absorbs else 2
        self.axis, lines, self._size = axis, subdomain.lines(axis), model.num_moments
        shape = (lines.length + 2 * NUM_GHOST, num_aux, *subdomain.cells.side(axis).shape)
        by_row = np.zeros(math.prod(shape) + WIDTH)[:-WIDTH].reshape(shape, order="F")
        #: (kind, *cells), with ghost cells along this axis alone.
        self.aux = np.moveaxis(by_row, 0, 1 + axis)
        ends = [_end(kind, model.coordinates.curved and axis == 0) for kind in subdomain.ends(axis)]
        self.surfaces = surfaces = Surfaces(
            lines=lines, ends=np.array(ends), spacing=blank.surfaces.spacing
        )
        surfaces.update(
            aux=self.aux,
            num_aux=num_aux,
            counts=np.zeros(2, int),
            ended=np.zeros(1, int),
            row_start=np.zeros(lines.count + 1, int),
        )
        surfaces.update(
            parity=model.basis.parity(axis), diffuse=4 * model.basis.half_range(axis)[:, 0]
        )
        self.halves = halves = blank.changed(surfaces=surfaces)
        halves.update(q=q.array, num_eqn=len(q.array))
        halves.update(
            outside=np.zeros((2, lines.count)), unit_flux=np.zeros((2, lines.count, self._size))
        )
        surfaces.emissivity = np.ones((2, lines.count))
        surfaces.update(numbers=np.zeros(2 * q.array[0].size), wanted=np.zeros(1))
        self._make_room(2 * lines.count)

    def _make_room(self, num_faces: int) -> None:
        surfaces = self.surfaces
        count = 2 * (num_faces + surfaces.lines.count) + WIDTH
        surfaces.update(
            place=np.zeros(num_faces, int),
            weight=np.zeros(num_faces),
            halves=np.zeros((num_faces, 2), int),
        )
        surfaces.cell = np.zeros(count, int)
        surfaces.update(flux=np.zeros((count, self._size)), sent=np.zeros((count, self._size)))
        names = "passing kept glow reflecting budget arriving leaving net overdraft".split()
        surfaces.update(**{name: np.zeros(count) for name in names}, link=np.zeros(count, int))
        surfaces.record = np.zeros((count, kernel.RECORD_SIZE))
        surfaces.capacity = num_faces

    def make_room(self) -> None:
        """For the surfaces that have been found."""
        if (needed := self.surfaces.counts[kernel.NUM_FACES]) > self.surfaces.capacity:
            self._make_room(needed + needed // 4)

    def thick_halves(self) -> Array:
        """(half, 2): the cell with the ghosts, and its face, of those that need a skin."""
        surfaces = self.surfaces
        inside = slice(2 * surfaces.lines.count, surfaces.counts[kernel.NUM_HALVES])
        record = surfaces.record[inside]
        halves = np.column_stack([surfaces.cell[inside], record[:, kernel.IS_LEFT].astype(int)])
        return halves[record[:, kernel.HALF_SKIN] > 0]

    def set_light(self, light: IncomingLight) -> None:
        """Take in what an open side lets in now."""
        end = int(light.side.upper)
        self.halves.unit_flux[end] = light.unit_flux.reshape(self._size, -1, order="F").T
        self.halves.outside[end] = light.E.ravel(order="F")
        self.surfaces.emissivity[end] = light.emissivity.ravel(order="F")

    def leaving(self, subdomain: Subdomain) -> Array:
        """The rows of `Scenery.surfaces` without their group, from the last sweep."""
        surfaces, cells = self.surfaces, subdomain.cells
        count = surfaces.counts[kernel.NUM_FACES]
        half, weight = surfaces.halves[:count].ravel(), np.repeat(surfaces.weight[:count], 2)
        record, padded = surfaces.record[half], np.add(cells.shape, 2 * NUM_GHOST)
        depth = record[:, kernel.HALF_ABSORBING] + record[:, kernel.HALF_SCATTERING]
        index = np.transpose(np.unravel_index(surfaces.cell[half], padded, order="F")) - NUM_GHOST
        is_kept = ((index >= 0) & (index < cells.shape)).all(axis=1) & (
            depth > UNRESOLVED_SOURCE[0]
        )
        is_kept &= half >= 2 * surfaces.lines.count
        cell = np.ravel_multi_index(tuple((index[is_kept] + cells.origin).T), cells.global_shape)
        columns = 2 * self.axis + record[:, kernel.IS_LEFT], weight, depth, surfaces.leaving[half]
        return np.column_stack([cell, *(each[is_kept] for each in columns)])


class Optics:
    """Keeps each axis up to date with the medium. All ranks call each member together."""

    def __init__(
        self,
        model: Model,
        subdomain: Subdomain,
        medium: LocalMedium,
        group: int,
        blanks: Sequence[Halves],
        q: Padded,
        emission: Array | None,
        contacts: list[Array] | None,
    ) -> None:
        """`emission` is the group's, if there is no material."""
        opacities, self._contacts = medium.opacities, contacts
        self.axes = [
            AxisOptics(model, subdomain, blank, q, absorbs)
            for blank, absorbs in zip(
                blanks, absorbing_axes(subdomain, opacities, group), strict=True
            )
        ]
        #: (axis, cell with the ghosts): how much of a surface each cell's upper face is.
        self.surface_weights = np.zeros((model.num_dim, q.array[0].size + WIDTH))
        for optics, weights in zip(self.axes, self.surface_weights, strict=True):
            optics.surfaces.by_cell = weights
        self.properties = properties = subdomain.padded(kernel.NUM_PROPERTIES)
        self._rows: list[Array] = list(properties.inner)
        image = np.arange(kernel.NUM_PROPERTIES)
        for row in (kernel.ABSORBING, kernel.SCATTERING, kernel.CONTACT):
            image[[row, row + 1]] = row + 1, row
        self.ghosts = [
            subdomain.ghosts(properties, axis, image=image, all_mirror=True)
            for axis in range(model.num_dim)
        ]
        for optics in self.axes:
            optics.surfaces.properties = properties.array
        self._rows[kernel.ANISOTROPY][...] = medium.anisotropy[0]
        if medium.material is None:
            self._rows[kernel.HEAT][...] = emission
        self.set_medium(medium, group)
        if not (source_varies := callable(medium.sources[group])):
            self.set_source(medium.sources[group])
        #: Whether the surfaces have to be found again when the source changes.
        self.follows_source = False
        if not opacities.varying:
            search = SurfaceSearch(subdomain, [self])
            for axis in range(model.num_dim):
                search(axis)
            absorbing = any(
                each.surfaces.record[:, kernel.HALF_ABSORBING].any() for each in self.axes
            )
            self.follows_source = source_varies and bool(subdomain.total(np.array([absorbing]))[0])
            self.follows_source |= source_varies and opacities.moves
            if not (self.follows_source or opacities.moves):
                del self._rows, self.properties, self.ghosts
                for optics in self.axes:
                    optics.surfaces.properties = np.zeros(0)

    def set_medium(self, medium: LocalMedium, group: int) -> None:
        """For the next search: the material, and the opacities that do not depend on T."""
        for k, values in enumerate(law_rows(medium.material) if medium.material else ()):
            self._rows[kernel.LAW + k][...] = values
        for kind, first in FIRST_ROWS.items():
            if not medium.opacities.varies(kind):
                own = medium.opacities.cells[kind][group]
                self.properties.inner[first : first + kernel.INSIDE + 1] = own

    def set_source(self, source: Array) -> None:
        """For the next search."""
        self._rows[kernel.SOURCE][...] = source

    def set_contacts(self, axis: int) -> None:
        """For the next search along an axis."""
        for end, faces in enumerate(self._contacts[axis] if self._contacts else ()):
            self._rows[kernel.CONTACT + end][...] = faces


class SurfaceSearch:
    """Finds the depths and the surfaces of some groups along an axis, from their properties."""

    def __init__(self, subdomain: Subdomain, optics: Sequence[Optics]) -> None:
        self.optics, self._stages = optics, []
        for axis in range(len(subdomain.cells.shape) * bool(optics)):
            ghosts = [each.ghosts[axis] for each in optics]
            lists = [each.axes[axis].surfaces for each in optics], ghosts[0].lines.count
            fill = subdomain.filler([each.properties for each in optics], ghosts, axis)
            find, note = (subdomain.team.stage(e, *lists) for e in (FIND_SURFACES, LIST_SURFACES))
            self._stages.append((fill, find, note))

    def __call__(self, axis: int) -> None:
        fill, find, note = self._stages[axis]
        for each in self.optics:
            each.set_contacts(axis)
        fill()
        find()
        for each in self.optics:
            each.axes[axis].make_room()
        note()
