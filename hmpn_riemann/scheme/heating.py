"""Opacities that depend on the temperature, at the cells and the faces of each step."""

import math

import numpy as np

from ..arrays import Array
from ..kernels import NUM_GHOST
from ..kernels import heat as kernel
from ..kernels.heat import Heat
from ..kernels.surface_list import ABSORBING, SCATTERING
from ..problem.medium import LocalMedium
from ..problem.rows import RowLayout
from ..simd.sparse import Sparse
from .band import Band
from .fields import cell_array
from .subdomain import Subdomain


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


class Heating:
    """Calls the user's opacities, and hands the results to the collisions and the optics."""

    def __init__(
        self, rows: RowLayout, subdomain: Subdomain, medium: LocalMedium, band: Band
    ) -> None:
        collisions, optics, incoming, lights = (
            band.collisions,
            band.optics,
            band.inputs.incoming,
            band.lights,
        )
        model, shape, self._incoming = rows.model, subdomain.cells.shape, incoming
        self._subdomain, self._medium, self._optics = subdomain, medium, optics
        self._shown = subdomain.padded(kernel.FLUX + model.num_dim)
        self._opacity = self._shown.inner[kernel.OPACITY]
        self._sigma_a, self._sigma_s = collisions.sigma_a.values, collisions.sigma_s.values
        self.struct = heat = Heat(
            count=math.prod(shape), num_dim=model.num_dim, c=model.speed, radiance=model.a * model.c
        )
        heat.update(delta=np.array(subdomain.delta), num_eqn=rows.count, matter_row=rows.matter)
        heat.update(
            totals=Sparse.of(rows.totals), laws=collisions.matter, materials=collisions.materials
        )
        names = "matter emission temperature drive brightest warm cool at_warm at_cool".split()
        heat.update(**{name: cell_array(shape) for name in names}, wanted=np.zeros(1))
        heat.update(shown=self._shown.array, sigma_a=self._sigma_a, age=optics.age)
        heat.at_faces = cell_array((*shape, 2, model.num_dim))
        self._fill, self._at_faces = [], []
        for axis in range(model.num_dim):
            setattr(heat, "xyz"[axis], subdomain.lines(axis))
            sign = np.where(np.arange(len(self._shown.array)) == kernel.FLUX + axis, -1.0, 1.0)
            self._fill.append(subdomain.ghost_filler(self._shown, axis, sign))
            self._at_faces.append([_read_only(heat.at_faces[..., end, axis]) for end in (0, 1)])
        self._inside, self._warm, self._cool = map(
            _read_only, (heat.temperature, heat.warm, heat.cool)
        )
        self._find_temperatures = kernel.FIND_TEMPERATURES.bound(heat)
        self._find_probes = kernel.FIND_PROBES.bound(heat)
        self._find_mean_opacities = kernel.FIND_MEAN_OPACITIES.bound(heat)
        self._outside = [
            self._shown.layers[light.side.axis][-NUM_GHOST if light.side.upper else NUM_GHOST - 1]
            for light in incoming
        ]
        self._beams = [lights.entering(light.side) for light in incoming]
        self._varies = {
            name: medium.depends_on_temperature(name) for name in ("sigma_a", "sigma_s")
        }
        for name, row, field in [
            ("sigma_a", ABSORBING, self._sigma_a),
            ("sigma_s", SCATTERING, self._sigma_s),
        ]:
            if not self._varies[name]:
                field[...] = medium.opacity(name, self._inside, 0.0)
                optics.set_opacity(row, [field] * 3)

    def update(self, t: float) -> None:
        """For a step from the q that `struct` points to. All ranks call this together."""
        opacity, heat, together = self._medium.opacity, self.struct, self._subdomain.together
        self._find_temperatures()
        # An opacity such as T**-3 is rightly infinite in cold matter.
        with np.errstate(all="ignore"):
            with together():
                self._opacity[...] = self._sigma_a[...] = opacity("sigma_a", self._inside, t)
                if self._varies["sigma_s"]:
                    self._sigma_s[...] = opacity("sigma_s", self._inside, t)
            for fill in self._fill:
                fill()
            for light, ghosts, beams in zip(
                self._incoming, self._outside, self._beams, strict=True
            ):
                ghosts[...] = 0.0
                ghosts[kernel.ENERGY] = light.E * (4 * light.unit_flux[0])
                for energy, cosine in beams:
                    ghosts[kernel.ENERGY] += 4 * cosine * energy
            self._find_probes()
            for axis, (lower, upper) in enumerate(self._at_faces):
                with together():
                    if axis == 0 and heat.wanted[0] and self._varies["sigma_a"]:
                        heat.at_warm[...] = self._medium.probe(self._warm)
                        heat.at_cool[...] = self._medium.probe(self._cool)
                        self._find_mean_opacities()
                    for name, row, field in [
                        ("sigma_a", ABSORBING, self._sigma_a),
                        ("sigma_s", SCATTERING, self._sigma_s),
                    ]:
                        if self._varies[name]:
                            self._optics.set_opacity(
                                row, [opacity(name, lower, t), opacity(name, upper, t), field]
                            )
                self._optics.update(axis)
