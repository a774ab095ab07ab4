"""The compiled collisions, set up for a model and a medium."""

import numpy as np

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..kernels.collisions import COLLIDE
from ..kernels.pack import NUM_WORK_ROWS, Collisions, Strides
from ..kernels.repair import SLACK
from ..kernels.tables import Scratch
from ..problem.medium import LocalMedium
from ..problem.model import Model
from ..problem.rows import RowLayout
from ..simd.structs import new_rows
from .fields import changing_field, constant_field, law_rows, matter_laws
from .ledger import Tally
from .tables import kernel_tables


def filter_rates(model: Model, strength: float) -> Array:
    """The filter's opacity for each degree."""
    degrees = np.arange(model.degree + 1)
    strength = checks.number("filter_strength", strength, allow_zero=True)
    return np.where(degrees >= 2, strength * (degrees / (model.degree + 1)) ** 4, 0.0)


def point_at(layout: Strides, q: Array) -> None:
    """Describe an array whose rows, and then its first axis, are contiguous."""
    steps = [stride // q.itemsize for stride in q.strides[2:]] + [0, 0]
    layout.update(first=q, num_rows=len(q), step_y=steps[0], step_z=steps[1])


def in_cell_order(q: Array) -> Array:
    """q itself if it holds doubles in Fortran order. Else a copy."""
    ready = q.flags.f_contiguous and q.flags.writeable and q.dtype == np.float64
    return q if ready else np.array(q, dtype=float, order="F")


def collisions_of(rows: RowLayout, medium: LocalMedium, volume: Array, tally: Tally) -> Collisions:
    """The struct for a box of cells. The caller keeps the fields that vary up to date."""
    model, tables, shape = rows.model, kernel_tables(rows.model), medium.cells.shape
    nx, ny, nz = (*shape, 1, 1)[:3]
    step = Collisions(tables=tables, scratch=Scratch.of(tables), slack=SLACK, c=model.speed)
    step.update(
        num_eqn=rows.count, nx=nx, ny=ny, nz=nz, pitch=nx, volume=constant_field(shape, volume)
    )
    step.update(q=new_rows(rows.count + 1), pending=new_rows(3), **books_of(tally))
    step.update(
        anisotropic=medium.anisotropy.any(), anisotropy=constant_field(shape, *medium.anisotropy)
    )
    step.update(work=new_rows(NUM_WORK_ROWS), turned=new_rows(tables.size), near=new_rows(3))
    if (material := medium.material) is None:
        step.emission = constant_field(shape, model.a * model.c * medium.given_temperature**4)
    else:
        step.update(has_matter=True, matter_row=rows.matter, matter=matter_laws(model, material))
        step.materials = constant_field(shape, *law_rows(material))
    if medium.opacity_varies:
        step.sigma_a, step.sigma_s = changing_field(shape), changing_field(shape)
    else:
        opacities = medium.opacities(medium.given_temperature, 0.0)
        step.sigma_a, step.sigma_s = (constant_field(shape, each) for each in opacities)
    if not medium.source_varies:
        step.source = step.other_source = constant_field(shape, medium.source(0.0))
    return step


def books_of(tally: Tally) -> dict[str, Array]:
    """The fields of `Collisions` that count."""
    entries = {name: tally[name] for name in ("emitted", "net_absorbed", "repairs")}
    return {**entries, "added": tally["source"], "faults": np.zeros(1), "calls": np.zeros(1)}


class CollisionStep:
    """One phase of the collisions, from an origin into a target. They may be the same array."""

    def __init__(
        self,
        model: Model,
        medium: LocalMedium,
        shared: Collisions,
        phase: int,
        filter_strength: float,
    ) -> None:
        self.struct = shared.changed(phase=phase, origin=Strides(), target=Strides())
        self.structs = [self.struct]
        if medium.source_varies:
            self.struct.source = self.struct.other_source = changing_field(medium.cells.shape)
        self._model, self._origin = model, medium.cells.origin
        self._filter_rates = filter_rates(model, filter_strength)
        self._call, self._faults = COLLIDE.bound(self.struct), self.struct.faults

    def set_length(self, dt: float) -> None:
        """Of this phase."""
        path = self._model.speed * dt
        self.struct.update(path=path, filter=np.exp(-path * self._filter_rates))

    def __call__(self, t: float) -> None:
        """The time is for the message of an error."""
        self._call()
        if self._faults[0]:
            self._faults[0] = 0
            bad = np.asarray(
                ~np.isfinite(self.struct.target.first[: self.struct.num_eqn]).all(axis=0)
            )
            message = f"at t = {t:g}, the solution q is infinite or NaN"
            checks.refuse_where(bad, message, origin=self._origin)
            raise InputError(message)
