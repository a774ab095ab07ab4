"""Opacities that depend on the temperature, at the cells and the faces of each step.

The temperatures of the faces and of the probes are found once, from an opacity that stands for all
the groups. So equal opacities give what a grey run has.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Array, Shape
from ...checks import InputError
from ...kernels import NUM_GHOST
from ...kernels.grid import cell_array
from ...kernels.thermal import heat as kernel
from ...kernels.thermal.by_group import AVERAGE_GROUPS, SPREAD_OPACITY, GroupPass, Layers
from ...kernels.thermal.heat import Heat
from ...media.local import LocalMedium
from ...media.opacities import ABSORPTION, DIFFUSION, SCATTERING, ByGroup
from ...problem.rows import RowLayout
from ...simd.sparse import Sparse
from ..subdomain import Subdomain
from .band import Band
from .fields import cell_values, law_rows, matter_laws
from .optics import FIRST_ROWS, SurfaceSearch


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def _point(layers: Layers, values: ByGroup, shape: Shape) -> None:
    """Values that are not yet in the kernels' order are copied."""
    if len(values) == 1 and values[0].shape == shape:
        values = values[0][None]
    if not (
        isinstance(values, np.ndarray)
        and values.shape[1:] == shape
        and values[0].flags.f_contiguous
    ):
        given, values = values, cell_array(shape, len(values))
        for own, each in zip(values, given, strict=True):
            own[...] = each
    layers.values, layers.pitch = values, values.strides[0] // values.itemsize


class Heating:
    """Updates the opacities of the cells, and hands those of the faces to each group's optics."""

    def __init__(
        self,
        rows: RowLayout,
        subdomain: Subdomain,
        medium: LocalMedium,
        bands: Sequence[Band],
        failed_probes: Array,
    ) -> None:
        assert medium.material is not None
        model, grid, shape = rows.model, subdomain.grid, subdomain.cells.shape
        self._rows, self._subdomain, self._bands = rows, subdomain, bands
        self._opacities, self._failed_probes = medium.opacities, failed_probes
        self._at_faces_too = [
            kind for kind in (DIFFUSION, SCATTERING) if medium.opacities.varies(kind)
        ]
        self._shown = subdomain.padded(kernel.FLUX + model.num_dim)
        self._shown_opacity = self._shown.inner[kernel.OPACITY]
        self.struct = heat = Heat(count=math.prod(shape), num_dim=model.num_dim, c=model.speed)
        heat.update(radiance=model.a * model.c, wanted=np.zeros(1))
        heat.update(num_eqn=rows.count, matter_row=rows.matter, totals=Sparse.of(rows.totals))
        heat.widths = cell_values(shape, *grid.widths)
        heat.laws = matter_laws(model, medium.material)
        heat.materials = cell_values(shape, *law_rows(medium.material))
        names = "matter emission temperature drive brightest warm cool at_warm at_cool sigma_a"
        heat.update(**{name: cell_array(shape) for name in names.split()})
        heat.update(shown=self._shown.array)
        heat.at_faces = cell_array((*shape, 2, model.num_dim))
        self._fill, self._at_faces = [self._shown.exchange] * subdomain.is_parallel, []
        for axis in range(model.num_dim):
            setattr(heat, "xyz"[axis], subdomain.lines(axis))
            sign = np.where(np.arange(len(self._shown.array)) == kernel.FLUX + axis, -1.0, 1.0)
            self._fill.append(
                subdomain.filler([], [subdomain.ghosts(self._shown, axis, sign)], axis)
            )
            self._at_faces.append([_read_only(heat.at_faces[..., end, axis]) for end in (0, 1)])
        self.temperature, self._warm, self._cool = map(
            _read_only, (heat.temperature, heat.warm, heat.cool)
        )
        self._find_temperatures, self._find_probes, self._find_mean_opacities = (
            subdomain.team.stage(entry, [heat])
            for entry in (kernel.FIND_TEMPERATURES, kernel.FIND_PROBES, kernel.FIND_MEAN_OPACITIES)
        )
        self._pass = own = GroupPass(lines=heat.x, num_groups=len(bands), mean=cell_array(shape))
        own.update(inside=Layers(), lower=Layers(), upper=Layers(), energy=Layers())
        own.properties = np.array([band.optics.properties.array.ctypes.data for band in bands])
        self._spread = subdomain.team.stage(SPREAD_OPACITY, [own], len(bands) * heat.x.count)
        if len(bands) > 1:
            own.width = np.full(shape, grid.finest, order="F")
            self._average = subdomain.team.stage(AVERAGE_GROUPS, [own])
        self._search = SurfaceSearch(subdomain, [band.optics for band in bands])
        self._ghosts = [
            self._shown.layers[light.side.axis][-NUM_GHOST if light.side.upper else NUM_GHOST - 1]
            for light in bands[0].inputs.incoming
        ]
        self._outside = [np.zeros(ghosts.shape) for ghosts in self._ghosts]
        self.follow_outside()

    def follow_outside(self) -> None:
        """Take in the radiation beyond the open boundaries."""
        lights = zip(*(band.light_outside() for band in self._bands), strict=True)
        for outside, parts in zip(self._outside, lights, strict=True):
            outside[kernel.ENERGY] = sum(parts)

    def update(self, t: float) -> None:
        """For a step from the q that `struct` points to. All ranks call this together."""
        heat, opacities, together = self.struct, self._opacities, self._subdomain.together
        self._find_temperatures()
        with np.errstate(all="ignore"):
            with together():
                opacities.update(self.temperature, t=t)
            if len(self._bands) > 1:
                _point(self._pass.energy, self._rows.group_energy(heat.q), self.temperature.shape)
            self._shown_opacity[...] = heat.sigma_a[...] = self._stand_in(
                opacities.cells[ABSORPTION]
            )
            for fill in self._fill:
                fill()
            for ghosts, outside in zip(self._ghosts, self._outside, strict=True):
                ghosts[...] = outside
            heat.wanted[0] = 0.0
            self._find_probes()
            for axis, (lower, upper) in enumerate(self._at_faces):
                with together():
                    if axis == 0 and heat.wanted[0] and opacities.varies(ABSORPTION):
                        self._average_over_heating(t)
                    self._set_faces(lower, upper, t)
                self._search(axis)

    def _stand_in(self, by_group: ByGroup) -> Array:
        """For all the groups. The next call overwrites it."""
        if len(by_group) == 1:
            return by_group[0]
        _point(self._pass.inside, by_group, self.temperature.shape)
        self._average()
        return np.asarray(self._pass.mean)

    def _average_over_heating(self, t: float) -> None:
        """Lower the absorption to its mean over the heating that the step will bring."""
        heat, opacities = self.struct, self._opacities
        kinds = sorted({ABSORPTION, opacities.distinct(DIFFUSION)})
        try:
            warm = opacities.at(self._warm, kinds, t)
            heat.at_warm[...] = self._stand_in(warm[ABSORPTION])
            heat.at_cool[...] = self._stand_in(opacities.at(self._cool, kinds[:1], t)[ABSORPTION])
        except (InputError, ValueError):
            # The matter may never reach these temperatures, which may lie beyond a user's table.
            self._failed_probes[0] += 1
            return
        before = heat.sigma_a.copy("F")
        self._find_mean_opacities()
        if (changed := heat.sigma_a < before).any():
            ratio = np.where(changed, heat.sigma_a / heat.at_warm, np.nan)
            for kind in kinds:
                for own, at_warm in zip(opacities.cells[kind], warm[kind], strict=True):
                    np.fmin(own, at_warm * ratio, out=own)

    def _set_faces(self, lower: Array, upper: Array, t: float) -> None:
        opacities = self._opacities
        kinds = [opacities.distinct(kind) for kind in self._at_faces_too]
        places = opacities.at(lower, kinds, t), opacities.at(upper, kinds, t), opacities.cells
        for kind, own in zip(self._at_faces_too, kinds, strict=True):
            for name, found in zip(("lower", "upper", "inside"), places, strict=True):
                _point(getattr(self._pass, name), found[own], lower.shape)
            self._pass.first_row = FIRST_ROWS[kind]
            self._spread()
