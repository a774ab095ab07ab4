"""The compiled collisions, set up for a model and a medium."""

import numpy as np

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..kernels.collisions import COLLIDE, Collisions, Field, Strides
from ..kernels.matter import MatterLaws
from ..kernels.repair import SLACK
from ..kernels.tables import Scratch, work_rows
from ..problem.material import Material
from ..problem.medium import LocalMedium
from ..problem.model import Model
from ..problem.rows import RowLayout
from ..simd.lanes import WIDTH
from ..simd.structs import new_rows
from .ledger import Tally
from .tables import kernel_tables


def filter_rates(model: Model, strength: float) -> Array:
    """The filter's opacity for each degree."""
    degrees = np.arange(model.degree + 1)
    strength = checks.number("filter_strength", strength, allow_zero=True)
    return np.where(degrees >= 2, strength * (degrees / (model.degree + 1)) ** 4, 0.0)


def _field(*parts: Array) -> Field:
    uniform = all(np.ndim(part) == 0 for part in parts)
    arrays = np.broadcast_arrays(*parts)
    values = np.empty((len(parts), arrays[0].size + WIDTH))
    for row, array in zip(values, arrays, strict=True):
        row[: array.size] = array.ravel(order="F")
        row[array.size :] = row[0]
    return Field(values=values, step=not uniform, part=values.shape[1])


def _matter(model: Model, material: Material) -> MatterLaws:
    start, slope = np.log(model.c * material.energies), 4 / material.exponents
    intercept = np.log(model.a * model.c) + 4 * np.log(material.temperatures) - slope * start
    rows = {"cell": new_rows(3), "found": new_rows(3)}
    return MatterLaws(start=start, intercept=intercept, slope=slope, single=len(slope) == 1, **rows)


def _point_at(layout: Strides, q: Array) -> None:
    steps = [stride // q.itemsize for stride in q.strides[2:]] + [0, 0]
    layout.update(first=q, step_y=steps[0], step_z=steps[1])


def in_cell_order(q: Array) -> Array:
    """q itself if it holds doubles with its rows, then its first axis, contiguous. Else a copy."""
    ready = q.dtype == np.float64 and q.strides[:2] == (8, 8 * len(q)) and q.flags.writeable
    return q if ready else np.array(q, dtype=float, order="F")


class CollisionStep:
    """The compiled collisions of a model with a medium, on a box of cells."""

    def __init__(
        self, model: Model, medium: LocalMedium, filter_strength: float, volume: Array, tally: Tally
    ) -> None:
        self.model, self.medium = model, medium
        rows = RowLayout(model, medium.material is not None)
        self._filter_rates = filter_rates(model, filter_strength)
        tables = kernel_tables(model)
        nx, ny, nz = (*medium.cells.shape, 1, 1)[:3]
        step = self.struct = Collisions(
            tables=tables, scratch=Scratch.of(tables), slack=SLACK, c=model.c
        )
        step.update(num_eqn=rows.count, nx=nx, ny=ny, nz=nz, origin=Strides(), target=Strides())
        step.update(
            q=new_rows(work_rows(tables)),
            pending=new_rows(3),
            volume=_field(np.broadcast_to(volume, medium.cells.shape) if volume.ndim else volume),
        )
        step.update(added=tally["source"], emitted=tally["emitted"], repairs=tally["repairs"])
        step.update(net_absorbed=tally["net_absorbed"], faults=np.zeros(1), calls=np.zeros(1))
        step.update(filter=np.ones(model.degree + 1))
        step.update(anisotropic=medium.anisotropy.any(), anisotropy=_field(*medium.anisotropy))
        if (material := medium.material) is None:
            step.emission = _field(model.a * model.c * medium.given_temperature**4)
        else:
            step.update(has_matter=True, matter_row=rows.matter, matter=_matter(model, material))
            step.materials = _field(material.first, material.last, np.log(material.scale))
        if not medium.opacity_varies:
            self.set_opacities(*medium.opacities(medium.given_temperature, 0.0))
        if not medium.source_varies:
            self.set_source(medium.source(0.0))

    def set_opacities(self, sigma_a: Array, sigma_s: Array) -> None:
        """For the steps to come."""
        self.struct.update(sigma_a=_field(sigma_a), sigma_s=_field(sigma_s))

    def set_source(self, source: Array) -> None:
        """For the steps to come."""
        self.struct.source = _field(source)

    def __call__(self, origin: Array, target: Array, phase: int, t: float, dt: float) -> None:
        """Advance `origin` by dt into `target`. Both are `in_cell_order`, and may be the same."""
        step = self.struct
        _point_at(step.origin, origin)
        _point_at(step.target, target)
        step.update(phase=phase, path=self.model.c * dt)
        np.exp(-step.path * self._filter_rates, out=step.filter)
        COLLIDE(step)
        if step.faults[0]:
            step.faults[0] = 0
            bad = np.asarray(~np.isfinite(target).all(axis=0))
            message = f"at t = {t:g}, the solution q is infinite or NaN"
            checks.refuse_where(bad, message, origin=self.medium.cells.origin)
            raise InputError(message)
