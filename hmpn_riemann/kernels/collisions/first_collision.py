"""The first collision of the lights, which hands them to the moments and to the matter."""

from ...simd.compiler import kernel
from ...simd.elementary import exp_and_expm1
from ...simd.lanes import WIDTH, Lanes, any_lane, cells, lane_index, larger, smaller, splat, where
from ...simd.structs import nth
from ..moments.closure import axial_state, find_rotation
from ..transport.rays import SHARE, THINNING, LightRow, near_entry
from .workspace import (
    ABSORPTION,
    DIRECT,
    SCATTERED,
    SCATTERING,
    SOURCE_SUM,
    VOLUME,
    Collisions,
    lead_of,
)


@kernel
def _near_source(step: Collisions, light: LightRow, i: int, j: int, k: int) -> tuple[Lanes, Lanes]:
    """The part of the cells' opacity that counts, and the light that they gain."""
    if not light.is_point or i + WIDTH <= light.near_first[0]:
        return splat(1.0), splat(0.0)
    if near_entry(light, max(i, light.near_first[0]), j, k) < 0:
        return splat(1.0), splat(0.0)
    for lane in range(WIDTH):
        entry = near_entry(light, i + lane, j, k)
        cells(step.pack.near, THINNING)[lane] = 1.0 if entry < 0 else light.table[entry + THINNING]
        cells(step.pack.near, SHARE)[lane] = 0.0 if entry < 0 else light.table[entry + SHARE]
    return step.pack.near[THINNING], (step.path * light.power[step.phase]) * step.pack.near[SHARE]


@kernel
def _turn(step: Collisions, light: LightRow, scattered: Lanes, i: int, j: int, k: int) -> None:
    """Add the moments of the light that scatters, as it was before."""
    tables, scratch = step.tables, step.pack.scratch
    if not light.is_point:
        for row in range(tables.size):
            step.pack.turned[row] += scattered * light.harmonics[row]
        return
    x = light.offset[0] + (lane_index() + i) * light.delta[0]
    y, z = splat(light.offset[1] + j * light.delta[1]), splat(light.offset[2] + k * light.delta[2])
    unit = 1.0 / light.delta[0]
    # In the cell of the source, the light has no direction.
    aimed = where(
        find_rotation(tables, unit * x, unit * y, unit * z, scratch.angles) > 0.25, 1.0, 0.0
    )
    for n in range(tables.degree + 1):
        scratch.columns[n] = aimed * scattered
    axial_state(tables, scratch, scratch.angles, scratch.columns, scratch.state)
    for row in range(tables.size):
        step.pack.turned[row] += scratch.state[row]


@kernel
def collide_lights(step: Collisions, i: int, j: int, k: int) -> None:
    """Fill SCATTERED, DIRECT and `turned`, for a pack that starts at this cell."""
    work, total = step.pack.work, step.pack.work[ABSORPTION] + step.pack.work[SCATTERING]
    albedo = work[SCATTERING] / larger(total, 1e-300)
    whole = total * (1.0 + lead_of(step.phase, total))
    kept, lost = exp_and_expm1(-whole)
    if step.medium.anisotropic:
        for row in range(step.tables.size):
            step.pack.turned[row] = 0.0
    for number in range(step.num_lights):
        light = nth(step.lights, number)
        thinning, added = _near_source(step, light, i, j, k)
        old = larger(step.pack.q[light.row], 0.0)
        new, gone = kept * old, -lost * old
        if any_lane(~(thinning == 1.0) | (added > 0.0)):
            depth = thinning * whole
            own_kept, own_lost = exp_and_expm1(-depth)
            mean_kept = where(depth > 0.0, smaller(-own_lost / depth, 1.0), 1.0)
            new = own_kept * old + mean_kept * added
            gone = (1.0 - mean_kept) * added - own_lost * old
            step.pack.pending[SOURCE_SUM] += work[VOLUME] * added
        step.pack.q[light.row] = new
        work[SCATTERED] += albedo * gone
        work[DIRECT] += (1.0 - albedo) * gone
        if step.medium.anisotropic and any_lane(albedo * gone > 0.0):
            _turn(step, light, albedo * gone, i, j, k)
