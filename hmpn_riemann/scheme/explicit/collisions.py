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
from ...kernels.collisions.workspace import (
    NUM_SUMS,
    NUM_WORK_ROWS,
    PIECE,
    CollisionBooks,
    Collisions,
    MediumFields,
    Pack,
    Strides,
)
from ...kernels.grid import cell_array
from ...kernels.moments.model_tables import Scratch
from ...kernels.moments.repair import SLACK
from ...kernels.transport.rays import NUM_COLUMNS
from ...media.local import LocalMedium
from ...media.opacities import ABSORPTION, DIFFUSION, EMISSIVITY, SCATTERING
from ...problem.model import Model
from ...problem.rows import RowLayout
from ...simd.structs import in_a_row, new_rows, pack_rows
from ...simd.team import Team
from ..ledger import Tally
from .fields import cell_values, law_rows, matter_laws, planck_of, view_of
from .packing import kernel_tables

EXTRA_ROWS = 2  # that the sweeps' array may have behind those of q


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


def _media(rows: RowLayout, medium: LocalMedium, volume: Array, tally: Tally) -> list[MediumFields]:
    shape, opacities, material = medium.cells.shape, medium.opacities, medium.material
    common = MediumFields(volume=cell_values(shape, volume), has_rosseland=opacities.has_rosseland)
    common.anisotropic = bool(medium.anisotropy.any())
    common.anisotropy = cell_values(shape, *medium.anisotropy)
    if material is not None:
        common.matter = matter_laws(rows.model, material, tally["unconverged"])
        common.materials = cell_values(shape, *law_rows(material))
    media = [
        common.changed(sigma_a=view_of(a), rosseland=view_of(d), sigma_s=view_of(s))
        for a, d, s in zip(
            *(opacities.cells[k] for k in (ABSORPTION, DIFFUSION, SCATTERING)), strict=True
        )
    ]
    if material is None:
        for fields, emission in zip(media, medium.emissions(), strict=True):
            fields.emission = cell_values(shape, emission)
    else:
        for fields, emissivity in zip(media, opacities.cells.get(EMISSIVITY, ()), strict=False):
            fields.emissivity = view_of(emissivity)
    return media


def collisions_of(
    rows: RowLayout, medium: LocalMedium, volume: Array, tally: Tally
) -> list[Collisions]:
    """The struct for each group in a box of cells. The caller keeps the sources up to date."""
    band, shape, count = rows.band, medium.cells.shape, rows.model.num_groups
    tables, (nx, ny, nz) = kernel_tables(band.model), (*shape, 1, 1)[:3]
    common = Collisions(tables=tables, slack=SLACK, c=band.model.speed, num_eqn=band.count)
    common.update(nx=nx, ny=ny, nz=nz, pitch=nx, has_matter=band.has_material)
    common.matter_row = band.matter * band.has_material
    sizes = {
        "q": band.count + EXTRA_ROWS,
        "work": NUM_WORK_ROWS,
        "turned": tables.size,
        "pending": NUM_SUMS,
    }
    packs = {name: pack_rows(size, count) for name, size in sizes.items()}
    shared, structs = Pack(scratch=Scratch.of(tables), near=new_rows(NUM_COLUMNS)), []
    for group, fields in enumerate(_media(rows, medium, volume, tally)):
        pack = shared.changed(**{name: each[group] for name, each in packs.items()})
        structs.append(common.changed(medium=fields, pack=pack))
        if not callable(source := medium.sources[group]):
            structs[-1].source = structs[-1].other_source = cell_values(shape, source)
    return structs


class CollisionStep:
    """One phase of the collisions of all groups, from an origin into a target, or in place."""

    def __init__(
        self,
        rows: RowLayout,
        structs: Sequence[Collisions],
        filter_strength: float,
        origin: Shape,
        tally: Tally,
        calls: Array | None = None,
        team: Team | None = None,
        **changes: Any,
    ) -> None:
        """It works on copies of the structs, with these changes. `origin` is the first cell.

        It adds to the `tally`, and counts in `calls` how often it has run to its end.
        """
        self._rows, self._origin, self._faults = rows, origin, np.zeros(1)
        books = CollisionBooks(faults=self._faults, repairs=tally["repairs"])
        books.calls, self.structs = np.zeros(1) if calls is None else calls, []
        books.ended, team = np.zeros(1, int), team or Team()
        pieces = structs[0].ny * structs[0].nz * -(-structs[0].nx // PIECE)
        for group, each in enumerate(structs):
            own = books.changed(added=tally["source"][group:], emitted=tally["emitted"][group:])
            own.update(
                net_absorbed=tally["net_absorbed"][group:], by_piece=np.zeros((pieces, NUM_SUMS))
            )
            self.structs.append(
                each.changed(origin=Strides(), target=Strides(), books=own, **changes)
            )
        self._filter_rates = filter_rates(rows.model, filter_strength)
        self._filter = np.ones(rows.model.degree + 1)
        for struct in self.structs:
            struct.filter = self._filter
        if (groups := rows.model.groups) is None:
            self._call = team.stage(COLLIDE, self.structs, pieces)
        else:
            joint = GroupCollisions(
                bands=in_a_row(self.structs), planck=planck_of(rows.model, groups)
            )
            joint.update(**{name: new_rows(len(groups)) for name in joint.scratch_rows()})
            joint.has_emissivity = bool(structs[0].medium.emissivity)
            self._call = team.stage(COLLIDE_GROUPS, [joint], pieces)

    def vary_sources(self, medium: LocalMedium) -> None:
        """Give each group whose source is a function of time a field of its own."""
        for struct, source in zip(self.structs, medium.sources, strict=True):
            if callable(source):
                struct.source = struct.other_source = view_of(cell_array(medium.cells.shape))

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
