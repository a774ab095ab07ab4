"""Return states to the physical ones, without touching their energy."""

import numpy as np

from ...simd.compiler import inline, kernel
from ...simd.elementary import polynomial
from ...simd.lanes import Lanes, Mask, Rows, any_lane, larger, smaller, splat, sqrt, where
from ...simd.lookup import look_up
from ...simd.sparse import multiply
from .closure import LEAST_ENERGY, axial_state, find_rotation, flux_of, inverse_energy
from .model_tables import Scratch, Tables

# How far a state may lie outside the physical ones, relative to E. A beam lies on their edge, so
# this must exceed the error of the tables, or beams would be repaired and limited at every step.
SLACK = 1e-6
# |flux|^2 / E^2 is clipped to a few roundings below 1, so that |flux| <= E holds as computed.
FULL_FLUX = 1 - 2.0**-49
# A state with 1 - f below this is made an exact beam. At a beam the model's waves coincide, and
# there a clipped flux with unclipped higher moments would grow rounding tenfold per step.
BEAM_WIDTH = 1e-11
# A double eigenvalue would amplify rounding by 1e8. This keeps it to 1e3, on the safe side.
DOUBLE_ROOT = 1e-6
# cos(2/3 arccos s) on [0, 1], which solves the cubic of a symmetric 3 x 3 matrix, to 1e-9.
_S = np.polynomial.chebyshev.chebpts1(9) / 2 + 0.5
TRISECTION = tuple(np.round(np.polyfit(_S, np.cos(2 / 3 * np.arccos(_S)), 8), 11).tolist())

Vector = tuple[Lanes, Lanes, Lanes]
Symmetric = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]  # xx, yy, zz, xy, xz, yz


@inline
def _limit_norms(tables: Tables, q: Rows, inverse: Lanes, slack: float) -> Mask:
    """Scale each degree to a norm of at most E. For degree 1 that is |flux| <= E."""
    dark = ~(q[0] > LEAST_ENERGY)
    repaired = q[0] < q[0]
    for n in range(1, tables.degree + 1):
        square = splat(0.0)
        for k in range(tables.first[n], tables.first[n + 1]):
            square += (q[k] * inverse) * (q[k] * inverse)
        outside = square > 1.0 + 4.0 * slack
        repaired = repaired | outside
        if n == 1:
            outside = square > FULL_FLUX
        if any_lane(outside | dark):
            scale = where(outside, sqrt(FULL_FLUX / square), where(dark, 0.0, 1.0))
            for k in range(tables.first[n], tables.first[n + 1]):
                q[k] = scale * q[k]
    return repaired


@kernel
def _make_beam(tables: Tables, scratch: Scratch, q: Rows, flux: Vector, sharp: Mask) -> None:
    """Replace the sharp cells by beams along their flux."""
    find_rotation(tables, flux[0], flux[1], flux[2], scratch.angles)
    for n in range(tables.degree + 1):
        scratch.columns[n] = 1.0
    scratch.columns[1] = FULL_FLUX
    axial_state(tables, scratch, scratch.angles, scratch.columns, scratch.state)
    for k in range(1, tables.size):
        q[k] = where(sharp, q[0] * scratch.state[k], q[k])


@inline
def _is_definite(matrix: Symmetric, shift: float) -> Mask:
    """Whether matrix + shift is positive definite, from the pivots of its elimination."""
    xx, yy, zz, xy, xz, yz = matrix
    xx = xx + shift
    second = xx * (yy + shift) - xy * xy
    coupling = xx * yz - xy * xz
    third = second * (xx * (zz + shift) - xz * xz) - coupling * coupling
    return (xx > 0.0) & (second > 0.0) & (third > 0.0)


@inline
def _lowest_eigenvalue(matrix: Symmetric) -> Lanes:
    xx, yy, zz, xy, xz, yz = matrix
    mean = (xx + yy + zz) * (1 / 3)
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    square = (xx * xx + yy * yy + zz * zz + 2.0 * (xy * xy + xz * xz + yz * yz)) * (1 / 6)
    radius = sqrt(square)
    determinant = xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz)
    cosine = smaller(larger(-0.5 * determinant / (square * radius), -1.0), 1.0)
    return mean - 2.0 * radius * polynomial(TRISECTION, sqrt(0.5 + 0.5 * cosine + DOUBLE_ROOT))


@kernel
def _mix_in_m1(tables: Tables, scratch: Scratch, q: Rows, f: Lanes, keep: Lanes) -> None:
    """For a flux whose rotation is in the scratch."""
    look_up(tables.m1_table, f, scratch.a, scratch.columns)
    scratch.columns[2] = 2.0 - sqrt(4.0 - 3.0 * f * f)
    axial_state(tables, scratch, scratch.angles, scratch.columns, scratch.state)
    share = (1.0 - keep) * q[0]
    for k in range(tables.first[2], tables.size):
        q[k] = keep * q[k] + share * scratch.state[k]


@kernel
def move_toward_m1(tables: Tables, scratch: Scratch, q: Rows, keep: Lanes) -> None:
    """Keep a part of the degrees from 2 up, and take the rest from M1's intensity."""
    x, y, z = flux_of(tables, q, inverse_energy(q[0]))
    _mix_in_m1(
        tables, scratch, q, smaller(find_rotation(tables, x, y, z, scratch.angles), 1.0), keep
    )


@kernel
def _blend_with_m1(
    tables: Tables, scratch: Scratch, q: Rows, covariance: Symmetric, bad: Mask, shift: float
) -> None:
    """Move the degrees >= 2 toward M1's, just far enough to make covariance + shift definite."""
    x, y, z = flux_of(tables, q, inverse_energy(q[0]))
    f = find_rotation(tables, x, y, z, scratch.angles)
    eddington = (5.0 - 2.0 * sqrt(4.0 - 3.0 * f * f)) * (1 / 3)
    along, across = eddington - f * f + shift, 0.5 - 0.5 * eddington + shift

    # Stretch along the flux, so that M1's covariance becomes `across` times the identity.
    stretch = where(f * f > LEAST_ENERGY, (sqrt(across / along) - 1.0) / (f * f), 0.0)
    xx, yy, zz, xy, xz, yz = covariance
    xx, yy, zz = xx + shift, yy + shift, zz + shift
    u, v, w = xx * x + xy * y + xz * z, xy * x + yy * y + yz * z, xz * x + yz * y + zz * z
    half = 0.5 * stretch * (u * x + v * y + w * z)
    u, v, w = stretch * (u + half * x), stretch * (v + half * y), stretch * (w + half * z)
    diagonal = xx + 2.0 * x * u, yy + 2.0 * y * v, zz + 2.0 * z * w
    lowest = _lowest_eigenvalue(
        (*diagonal, xy + x * v + y * u, xz + x * w + z * u, yz + y * w + z * v)
    )
    keep = where(bad, across / (across - smaller(lowest, 0.0)), 1.0)

    _mix_in_m1(tables, scratch, q, f, keep)


@kernel
def repair(tables: Tables, scratch: Scratch, q: Rows, slack: float) -> Mask:
    """Make q the moments of a positive intensity up to degree 2, and bound the higher ones.

    Returns the cells that were further out than the slack. A repair aims at half the slack, so
    that rounding cannot call for a second one.
    """
    inverse = inverse_energy(q[0])
    repaired = _limit_norms(tables, q, inverse, slack)
    if tables.degree < 2:
        return repaired
    x, y, z = flux_of(tables, q, inverse)
    sharp = x * x + y * y + z * z > 1.0 - 2.0 * BEAM_WIDTH
    if any_lane(sharp):
        _make_beam(tables, scratch, q, (x, y, z), sharp)
        x, y, z = flux_of(tables, q, inverse)
    pressure = scratch.a
    multiply(tables.pressure, q, pressure, 0, 6)
    covariance = (
        pressure[0] * inverse + (1 / 3 - x * x),
        pressure[1] * inverse + (1 / 3 - y * y),
        pressure[2] * inverse + (1 / 3 - z * z),
        pressure[3] * inverse - x * y,
        pressure[4] * inverse - x * z,
        pressure[5] * inverse - y * z,
    )
    bad = ~_is_definite(covariance, slack)
    if any_lane(bad):
        _blend_with_m1(tables, scratch, q, covariance, bad, 0.5 * slack)
    return repaired | bad
