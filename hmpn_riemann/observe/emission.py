"""One group's opacity and emission in the cells of a frame, as the rays need them."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, mc_slope
from ..kernels.transport.thick import OPAQUE
from ..problem.grid import Grid


class Emission(NamedTuple):
    """Over the cells. Emissions are summed over all directions."""

    opacity: Array
    scattering: Array
    given: Array  #: by the source, and by matter of a fixed temperature. It is constant in a cell
    #: The parts that follow the radiation, each as an opacity and a smooth field.
    following: list[tuple[Array, Array]]


def emission_of(frame: Any, group: int, shares: Array) -> Emission:
    """`shares` are the group's of a black body. A Rosseland mean counts as it does in a step."""
    model, largest = frame.model, OPAQUE / frame._grid.extent

    def own(name: str, default: Any = None) -> Any:
        return frame.medium.get(name if model.groups is None else f"{name}[{group}]", default)

    absorbing, scattering = (np.minimum(own(name), largest) for name in ("sigma_a", "sigma_s"))
    energy = frame.rows.by_group(frame.q)[group, 0]
    energy = np.maximum(energy + frame.rows.lights_by_group(frame.q)[group].sum(axis=0), 0.0)
    planck = model.a * model.c * frame.temperature**4 * shares * own("emission_ratio", 1.0)
    emitting = absorbing
    if (rosseland := own("sigma_rosseland")) is not None:
        rosseland, brighter = np.minimum(rosseland, largest), np.maximum(planck, energy) + 1e-300
        emitting = rosseland + (absorbing - rosseland) * (1 - energy / brighter)
        absorbing = rosseland + (absorbing - rosseland) * (1 - planck / brighter)
    given, following = own("source", np.zeros(())), [(scattering, energy)]
    if frame.ledger.has_material:
        following.append((emitting, planck))
    else:
        given = given + emitting * planck
    return Emission(absorbing + scattering, scattering, given, following)


def centroids(grid: Grid, axis: int) -> Array:
    """Of the cells' volumes."""
    edges, middles = grid.edges[axis], grid.middles[axis]
    if axis or not grid.geometry.curved:
        return middles
    ends = edges * grid.geometry.areas(edges)
    moments = (ends[:-1] + 4 * middles * grid.geometry.areas(middles) + ends[1:]) / 6
    return np.asarray(moments / grid.geometry.mean_areas(edges))


def _minmod(a: Array, b: Array) -> Array:
    return np.asarray(np.clip(a, np.minimum(b, 0.0), np.maximum(b, 0.0)))


def slopes(values: Array, grid: Grid, axis: int, kinds: list[str]) -> Array:
    """Along an axis whose sides are of these kinds, with the MC limiter."""
    values, x = np.moveaxis(values, axis, -1), centroids(grid, axis)
    result = np.zeros_like(values)
    if len(x) > 2:
        steps = np.diff(values) / np.diff(x)
        lower, upper = (
            _minmod(steps[..., 0], steps[..., 1]),
            _minmod(steps[..., -1], steps[..., -2]),
        )
        if kinds[0] == "periodic":
            span = x[0] - x[-1] + grid.upper[axis] - grid.lower[axis]
            lower = upper = (values[..., 0] - values[..., -1]) / span
        ends = [
            each * (kind in ("open", "periodic"))
            for each, kind in zip((lower, upper), kinds, strict=True)
        ]
        steps = np.concatenate([ends[0][..., None], steps, ends[1][..., None]], axis=-1)
        result = mc_slope(steps[..., :-1], steps[..., 1:])
    return np.moveaxis(result, -1, axis)
