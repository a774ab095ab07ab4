"""Values over the cells, and a material's laws, in the forms that the kernels read."""

import math

import numpy as np

from ...arrays import Array, Shape
from ...kernels.grid import CellValues
from ...kernels.thermal.matter import MatterLaws
from ...kernels.thermal.planck import Planck
from ...problem.groups import Groups
from ...problem.material import Material
from ...problem.model import Model
from ...simd.lanes import STRIDE, WIDTH
from ...simd.structs import new_rows


def cell_values(shape: Shape, *parts: Array) -> CellValues:
    """A copy of some values. Each part is a number, or broadcasts over the cells."""
    uniform = all(np.ndim(part) == 0 for part in parts)
    size = 1 if uniform else math.prod(shape)
    values = np.empty((len(parts), size + WIDTH))
    for row, part in zip(values, parts, strict=True):
        row[:size] = part if uniform else np.broadcast_to(part, shape).ravel(order="F")
        row[size:] = row[0]
    return CellValues(values=values, step=not uniform, part=values.shape[1], count=size)


def refill(field: CellValues, *parts: Array) -> None:
    """Give new values to `cell_values` that are not uniform."""
    for row, part in zip(field.values, parts, strict=True):
        row[: field.count] = np.ravel(part, "F")


def view_of(values: Array) -> CellValues:
    """For a number, or for a `cell_array`, whose changes the kernels then see."""
    if not values.ndim:
        return cell_values((), values)
    return CellValues(values=values, step=1, count=values.size)


def matter_laws(model: Model, material: Material, unconverged: Array | None = None) -> MatterLaws:
    """The pieces of a material. `unconverged` counts the failures of its solves."""
    start, slope = np.log(model.speed * material.energies), 4 / material.exponents
    emission = np.log(model.a * model.c) + 4 * np.log(material.temperatures)
    laws = MatterLaws(start=start, emission_start=emission, intercept=emission - slope * start)
    laws.update(slope=slope, single=len(slope) == 1, cell=new_rows(3), found=new_rows(3))
    laws.unconverged = np.zeros(1) if unconverged is None else unconverged
    return laws


def law_rows(material: Material) -> tuple[Array, Array, Array]:
    """What picks each cell's law: the rows of `MatterLaws.cell`."""
    return material.first, material.last, np.log(material.scale)


def planck_of(model: Model, groups: Groups) -> Planck:
    """The struct that finds the groups' shares of the emission."""
    planck = Planck(count=len(groups), shares=new_rows(len(groups)), slopes=new_rows(len(groups)))
    if groups.edges is None:
        planck.update(is_fixed=True, slopes=planck.shares)
        planck.shares[: len(groups) * STRIDE] = np.repeat(groups.planck(0.0), STRIDE)
    else:
        planck.edges = np.append(groups.edges[1:-1], np.inf) * (model.a * model.c) ** 0.25
    return planck
