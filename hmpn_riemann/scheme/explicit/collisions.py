"""The compiled collisions, set up for a model and a medium."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array, Shape
from ...checks import InputError
from ...kernels.collisions.grey import COLLIDE
from ...kernels.collisions.group_exchange import GroupCollisions
from ...kernels.collisions.multigroup import COLLIDE_GROUPS
from ...kernels.collisions.workspace import NUM_WORK_ROWS, Collisions, Strides
from ...kernels.moments.model_tables import Scratch
from ...kernels.moments.repair import SLACK
from ...problem.medium import LocalMedium
from ...problem.model import Model
from ...problem.rows import RowLayout
from ...simd.structs import in_a_row, new_rows
from ..ledger import Tally
from .fields import changing_field, constant_field, law_rows, matter_laws, planck_of
from .packing import kernel_tables

EXTRA_ROWS = 3  # that the sweeps' array may have behind those of q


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


def opacity_names(medium: LocalMedium) -> list[str]:
    """The fields of `Collisions` that hold a medium's opacities."""
    return list(dict.fromkeys(["sigma_a", medium.transport, "sigma_s"]))


def collisions_of(
    rows: RowLayout, medium: LocalMedium, volume: Array, books: dict[str, Array]
) -> Collisions:
    """The struct for one group in a box of cells. The caller keeps what varies up to date."""
    model, tables, shape = rows.model, kernel_tables(rows.model), medium.cells.shape
    nx, ny, nz = (*shape, 1, 1)[:3]
    step = Collisions(tables=tables, scratch=Scratch.of(tables), slack=SLACK, c=model.speed)
    step.update(
        num_eqn=rows.count, nx=nx, ny=ny, nz=nz, pitch=nx, volume=constant_field(shape, volume)
    )
    step.update(q=new_rows(rows.count + EXTRA_ROWS), pending=new_rows(3), **books)
    step.update(
        anisotropic=medium.anisotropy.any(), anisotropy=constant_field(shape, *medium.anisotropy)
    )
    step.update(work=new_rows(NUM_WORK_ROWS), turned=new_rows(tables.size), near=new_rows(3))
    if (material := medium.material) is None:
        step.emission = constant_field(shape, medium.emission(model.a * model.c))
    else:
        step.update(has_matter=True, matter_row=rows.matter, matter=matter_laws(model, material))
        step.materials = constant_field(shape, *law_rows(material))
    step.has_rosseland = "rosseland" in opacity_names(medium)
    for name in opacity_names(medium):
        varies = medium.depends_on_temperature(name)
        setattr(
            step,
            name,
            changing_field(shape) if varies else constant_field(shape, medium.fixed_opacity(name)),
        )
    if not medium.source_varies:
        step.source = step.other_source = constant_field(shape, medium.source(0.0))
    return step


def books_of(tally: Tally, group: int = 0) -> dict[str, Array]:
    """The fields of `Collisions` that count."""
    entries = {name: tally[name][group:] for name in ("emitted", "net_absorbed")}
    return {**entries, "added": tally["source"][group:], "repairs": tally["repairs"]}


class CollisionStep:
    """One phase of the collisions of all groups, from an origin into a target, or in place."""

    def __init__(
        self,
        rows: RowLayout,
        structs: Sequence[Collisions],
        filter_strength: float,
        origin: Shape,
        **changes: Any,
    ) -> None:
        """It works on copies of the structs, with these changes. `origin` is the first cell."""
        self._rows, self._origin, self._faults = rows, origin, np.zeros(1)
        changes = {"faults": self._faults, "calls": np.zeros(1), **changes}
        self.structs = [
            each.changed(origin=Strides(), target=Strides(), **changes) for each in structs
        ]
        self._filter_rates = filter_rates(rows.model, filter_strength)
        self._filter = np.ones(rows.model.degree + 1)
        for struct in self.structs:
            struct.filter = self._filter
        if (groups := rows.model.groups) is None:
            self._call = COLLIDE.bound(self.structs[0])
        else:
            joint = GroupCollisions(
                bands=in_a_row(self.structs), planck=planck_of(rows.model, groups)
            )
            joint.update(**{name: new_rows(len(groups)) for name in joint.scratch_rows()})
            self._call = COLLIDE_GROUPS.bound(joint)

    def vary_sources(self, medium: LocalMedium) -> None:
        """Give each group whose source is a function of time a field of its own."""
        for struct, band in zip(self.structs, medium.bands, strict=True):
            if band.source_varies:
                struct.source = struct.other_source = changing_field(medium.cells.shape)

    def point_at(self, end: str, q: Array) -> None:
        """Make an array with all the rows of q the "origin" or the "target"."""
        rows = self._rows
        for group, struct in enumerate(self.structs):
            point_at(layout := getattr(struct, end), q)
            if rows.model.groups is not None:
                first, lights = rows.starts(group)
                layout.update(first=q[first:], lights=lights - first, matter=rows.matter - first)
                layout.is_shared = True

    def set_length(self, dt: float) -> None:
        """Of this phase."""
        path = self._rows.model.speed * dt
        self._filter[:] = np.exp(-path * self._filter_rates)
        for struct in self.structs:
            struct.path = path

    def __call__(self, t: float) -> None:
        """The time is for the message of an error."""
        self._call()
        if self._faults[0]:
            self._faults[0], message = 0, f"at t = {t:g}, the solution q is infinite or NaN"
            for struct in self.structs:
                bad = np.asarray(~np.isfinite(struct.target.first[: struct.num_eqn]).all(axis=0))
                checks.refuse_where(bad, message, origin=self._origin)
            raise InputError(message)
