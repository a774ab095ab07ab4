"""Opacities that depend on the temperature, at the cells and the faces of each step."""

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...kernels import NUM_GHOST
from ...kernels.thermal import heat as kernel
from ...kernels.thermal.heat import Heat
from ...problem.medium import LocalMedium
from ...problem.rows import RowLayout
from ...simd.sparse import Sparse
from ..subdomain import Subdomain
from .band import Band
from .collisions import opacity_names
from .fields import cell_array
from .optics import transport_rows


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class Heating:
    """Calls the user's opacities, and hands the results to the collisions and the optics."""

    def __init__(
        self, rows: RowLayout, subdomain: Subdomain, medium: LocalMedium, bands: Sequence[Band]
    ) -> None:
        model, shape, first = rows.model, subdomain.cells.shape, bands[0]
        self._subdomain, self._medium, self._bands = subdomain, medium, bands
        self._shown = subdomain.padded(kernel.FLUX + model.num_dim)
        self._opacity = self._shown.inner[kernel.OPACITY]
        #: For each opacity that varies, the collisions' array in each group.
        self._fields = {
            name: [getattr(band.collisions, name).values for band in bands]
            for name in opacity_names(medium)
            if medium.depends_on_temperature(name)
        }
        self._rows = [(row, name) for row, name in transport_rows(medium) if name in self._fields]
        self.struct = heat = Heat(
            count=math.prod(shape), num_dim=model.num_dim, c=model.speed, radiance=model.a * model.c
        )
        heat.update(delta=np.array(subdomain.delta), num_eqn=rows.count, matter_row=rows.matter)
        heat.update(
            totals=Sparse.of(rows.totals),
            laws=first.collisions.matter,
            materials=first.collisions.materials,
        )
        names = "matter emission temperature drive brightest warm cool at_warm at_cool".split()
        heat.update(**{name: cell_array(shape) for name in names}, wanted=np.zeros(1))
        is_own = model.groups is None and "sigma_a" in self._fields
        heat.sigma_a = self._fields["sigma_a"][0] if is_own else cell_array(shape)
        heat.update(shown=self._shown.array, age=first.optics.age)
        heat.at_faces = cell_array((*shape, 2, model.num_dim))
        self._fill, self._at_faces = [self._shown.exchange] * subdomain.is_parallel, []
        for axis in range(model.num_dim):
            setattr(heat, "xyz"[axis], subdomain.lines(axis))
            sign = np.where(np.arange(len(self._shown.array)) == kernel.FLUX + axis, -1.0, 1.0)
            self._fill.append(subdomain.ghost_filler(self._shown, axis, sign, exchanges=False))
            self._at_faces.append([_read_only(heat.at_faces[..., end, axis]) for end in (0, 1)])
        self.temperature, self._warm, self._cool = map(
            _read_only, (heat.temperature, heat.warm, heat.cool)
        )
        self._find_temperatures = kernel.FIND_TEMPERATURES.bound(heat)
        self._find_probes = kernel.FIND_PROBES.bound(heat)
        self._find_mean_opacities = kernel.FIND_MEAN_OPACITIES.bound(heat)
        self._ghosts = [
            self._shown.layers[light.side.axis][-NUM_GHOST if light.side.upper else NUM_GHOST - 1]
            for light in first.inputs.incoming
        ]
        self._outside = [np.zeros(ghosts.shape) for ghosts in self._ghosts]
        self.follow_outside()

    def follow_outside(self) -> None:
        """Take in the light beyond the open sides."""
        lights = zip(*(band.light_outside() for band in self._bands), strict=True)
        for outside, parts in zip(self._outside, lights, strict=True):
            outside[kernel.ENERGY] = sum(parts)

    def update(self, t: float) -> None:
        """For a step from the q that `struct` points to. All ranks call this together."""
        heat, together = self.struct, self._subdomain.together
        self._find_temperatures()
        # An opacity such as T**-3 is rightly infinite in cold matter.
        with np.errstate(all="ignore"):
            with together():
                self._set_cells(t)
            self._opacity[...] = heat.sigma_a
            for fill in self._fill:
                fill()
            for ghosts, outside in zip(self._ghosts, self._outside, strict=True):
                ghosts[...] = outside
            self._find_probes()
            for axis, (lower, upper) in enumerate(self._at_faces):
                with together():
                    if axis == 0 and heat.wanted[0] and "sigma_a" in self._fields:
                        self._set_means(t)
                    for row, name in self._rows:
                        self._set_faces(row, name, lower, upper, t)
                for band in self._bands:
                    band.optics.update(axis)

    def _set_cells(self, t: float) -> None:
        """Each opacity at the cell's own temperature."""
        for name, (field,) in self._fields.items():
            field[...] = self._medium.opacity(name, self.temperature, t)
        if "sigma_a" not in self._fields:
            self.struct.sigma_a[...] = self._medium.fixed_opacity("sigma_a")

    def _set_means(self, t: float) -> None:
        """sigma_a over the heating that the step will bring."""
        self.struct.at_warm[...] = self._medium.probe(self._warm)
        self.struct.at_cool[...] = self._medium.probe(self._cool)
        self._find_mean_opacities()

    def _set_faces(self, row: int, name: str, lower: Array, upper: Array, t: float) -> None:
        opacity = self._medium.opacity
        values = [opacity(name, lower, t), opacity(name, upper, t), self._fields[name][0]]
        self._bands[0].optics.set_opacity(row, values)
