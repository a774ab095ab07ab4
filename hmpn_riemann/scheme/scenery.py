"""Collect the `Scenery` of a run. All ranks call this together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..closure.harmonics import embed
from ..problem.boundaries import Side
from ..problem.lights import Ray
from ..problem.model import sampled
from ..problem.scenery import Scenery, SideState, kind_of, pattern_directions
from .base import Scheme
from .subdomain import Subdomain


def _whole_side(subdomain: Subdomain, side: Side, count: int, parts: Sequence[Array]) -> Array:
    """(count, *faces). The ranks that lack the side give no parts."""
    cells = subdomain.cells.side(side.axis)
    whole = np.zeros((count, *cells.global_shape))
    for n, part in enumerate(parts):
        whole[n : n + 1][(slice(None), *cells.slices)] = part
    return subdomain.total(whole.ravel()).reshape(whole.shape)


def _side_state(scheme: Scheme, q: Array, side: Side) -> tuple[SideState, list[tuple[Ray, Array]]]:
    subdomain, count = scheme.subdomain, scheme.model.num_groups
    boundary, inputs = subdomain.all_sides[side], scheme.inputs * (side in subdomain.sides)
    own = scheme.sides.fluxes(side, q, inputs) if inputs else np.zeros((2, 0))
    flux = np.array([_whole_side(subdomain, side, count, list(each)) for each in own])
    inflow, kind = boundary.inflow, kind_of(boundary)
    if inflow is None or (inflow.direction is None and inflow.intensity is None):
        beams = [each.beam_current(scheme.rows.rays, side) for each in inputs]
        diffuse = np.maximum(flux[0] - _whole_side(subdomain, side, count, beams), 0.0)
        return SideState(kind, flux, diffuse / np.pi), []
    given = [light.E for each in inputs if (light := each.beyond(side))]
    strength = _whole_side(subdomain, side, count, given)
    if inflow.intensity is None:
        ray = Ray(side.name, tuple(embed(np.asarray(inflow.direction)).tolist()))
        enters = side.inward * ray.vector[side.axis] > 0
        return SideState(kind, flux, 0 * strength), [(ray, strength)] * enters
    directions = pattern_directions(side)
    pattern = sampled("the intensity f", inflow.intensity, directions.reshape(3, -1))
    if pattern.ndim > 1:
        parts: Any = (
            subdomain.cells.side(side.axis).take("the intensity f", pattern, 1) if inputs else []
        )
        pattern = _whole_side(subdomain, side, len(pattern), list(parts))
    return SideState(
        kind, flux, strength, pattern.reshape(*directions.shape[1:], *pattern.shape[1:])
    ), []


def scenery_of(scheme: Scheme, q: Array, t: float) -> Scenery:
    """The phase function is whole on the first rank alone."""
    if scheme.saved_scenery is not None and not scheme.sides.duration:
        return scheme.saved_scenery
    subdomain, sources, sides = scheme.subdomain, [], {}
    for number, ray in enumerate(scheme.rows.rays):
        schedules = [own for each in scheme.inputs if (own := each.strengths[number])]
        if ray.side is None:
            sources.append((ray, np.array([each.at(t) for each in schedules])))
        else:
            parts, side = [each.latest for each in schedules], Side.named(ray.side)
            sources.append((ray, _whole_side(subdomain, side, len(scheme.inputs), parts)))
    for side in subdomain.all_sides:
        sides[side.name], beams = _side_state(scheme, q, side)
        sources += beams
    phase = scheme.medium.phase
    if phase.ndim > 1:
        phase = np.array([subdomain.gather(each) for each in phase])
    return Scenery(sides, tuple(sources), phase, subdomain.stack(scheme.surface_currents()))
