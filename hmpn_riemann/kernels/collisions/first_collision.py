"""The first collision of the lights, which hands them to the moments and to the matter."""

from ...simd.compiler import kernel
from ...simd.elementary import exp_and_expm1
from ...simd.lanes import WIDTH, Lanes, any_lane, cells, larger, load, smaller, splat, sqrt, where
from ...simd.shared import add_to_some
from ...simd.structs import nth
from ..moments.closure import axial_state, find_rotation
from ..transport.rays import LIGHT_PACE, SHARE, THINNING, LightRow, near_entry
from ..transport.thick import OPAQUE
from .workspace import (
    ABSORPTION,
    DIRECT,
    PACE,
    SCATTERED,
    SCATTERING,
    SOURCE_SUM,
    VOLUME,
    Collisions,
    lead_of,
)


@kernel
def _from_table(step: Collisions, light: LightRow, i: int, j: int, k: int) -> bool:
    """Fill `near`, if the light's table has anything to say of these cells."""
    if (
        not (light.is_point or (light.is_graded and step.is_paced))
        or i + WIDTH <= light.near_first[0]
    ):
        return False
    if near_entry(light, max(i, light.near_first[0]), j, k) < 0:
        return False
    for lane in range(WIDTH):
        entry = near_entry(light, i + lane, j, k)
        for column in (THINNING, SHARE, LIGHT_PACE):
            usual = 0.0 if column == SHARE else 1.0
            cells(step.pack.near, column)[lane] = (
                usual if entry < 0 else light.table[entry + column]
            )
    return True


@kernel
def _turn(step: Collisions, light: LightRow, scattered: Lanes, i: int, j: int, k: int) -> None:
    """Add the moments of the light that scatters, as it was before."""
    tables, scratch = step.tables, step.pack.scratch
    if not light.is_point:
        for row in range(tables.size):
            step.pack.turned[row] += scattered * light.harmonics[row]
        return
    x, y = load(light.middles, i), splat(light.middles[light.middles_start[1] + j])
    z, unit = splat(light.middles[light.middles_start[2] + k]), 1.0 / light.narrowest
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
def _push(
    step: Collisions, light: LightRow, gone: Lanes, i: int, j: int, k: int, count: int
) -> None:
    """Note the flux that a light has lost to a gas."""
    if light.is_point:
        x, y = load(light.middles, i), splat(light.middles[light.middles_start[1] + j])
        z = splat(light.middles[light.middles_start[2] + k])
        distance = sqrt(x * x + y * y + z * z)
        gone = where(distance > 0.25 * light.narrowest, gone / distance, 0.0)
    else:
        x, y, z = splat(light.direction[0]), splat(light.direction[1]), splat(light.direction[2])
    for axis in range(step.tables.num_dim):
        place = (1 + axis) * step.motion.pitch + (j + k * step.ny) * step.pitch + i
        add_to_some(step.motion.given, place, gone * (x, y, z)[axis], count)


@kernel
def collide_lights(step: Collisions, i: int, j: int, k: int, count: int) -> None:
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
        old = larger(step.pack.q[light.row], 0.0)
        new, gone = kept * old, -lost * old
        if _from_table(step, light, i, j, k):
            # A light has a pace of its own, since it moves along one direction only.
            near, faster = step.pack.near, step.pack.near[LIGHT_PACE] / work[PACE]
            added = (step.path * light.power[step.phase]) * near[LIGHT_PACE] * near[SHARE]
            depth = smaller(faster * total, OPAQUE)
            depth *= near[THINNING] * (1.0 + lead_of(step.phase, depth))
            own_kept, own_lost = exp_and_expm1(-depth)
            mean_kept = where(depth > 0.0, smaller(-own_lost / depth, 1.0), 1.0)
            is_usual = (near[THINNING] == 1.0) & (faster == 1.0) & (added == 0.0)
            new = where(is_usual, new, own_kept * old + mean_kept * added)
            gone = where(is_usual, gone, ((1.0 - mean_kept) * added - own_lost * old) / faster)
            step.pack.pending[SOURCE_SUM] += work[VOLUME] * (added / faster)
        step.pack.q[light.row] = new
        if step.has_gas:
            _push(step, light, gone, i, j, k, count)
        work[SCATTERED] += albedo * gone
        work[DIRECT] += (1.0 - albedo) * gone
        if step.medium.anisotropic and any_lane(albedo * gone > 0.0):
            _turn(step, light, albedo * gone, i, j, k)
