"""The frame in which the radiation is stepped follows thick gas, and carries the radiation along.

All ranks call each function together.
"""

from functools import reduce

import numpy as np

from ...arrays import Array
from .boosts import Boosts
from .faces import Faces
from .rows import beside, growth, in_place, limited_slopes, midway
from .state import State

# Where the frame's share of the velocity changes, the radiation is compressed, and its next steps
# must undo that. So the share changes only so many cells away from thick ones.
MARGIN = 2


def frame_share(faces: Faces, depth: Array) -> Array:
    """The part of the gas's velocity that the frame has."""
    share = -np.expm1(-(depth**2))
    for axis, count in enumerate(depth.shape):
        rows = faces.cells_beside(share, axis, MARGIN)
        shifted = (rows[None, ..., i : i + count] for i in range(2 * MARGIN + 1))
        share = in_place(reduce(np.maximum, shifted), axis)[0]
    return np.asarray(share)


def carry(
    faces: Faces, boosts: Boosts, state: State, frame: Array, b: Array, dt: float, axes: range
) -> dict[int, Array]:
    """Move the moments with a frame of this velocity. Returns it at the faces of each axis."""
    at_faces = {}
    for axis in axes:
        at_faces[axis] = midway(beside(faces.vector(frame, axis)))
        shifts = at_faces[axis] * (dt / faces.widths[axis])
        strain, nu = growth(shifts, axis), shifts[axis]
        q = boosts.strained(state.moments, b, axis, strain / 2)
        rows, thinning = faces.moments(q, axis), 1 - faces.cells_beside(strain[axis], axis) / 2
        slopes, centres = limited_slopes(rows), beside(rows) * thinning
        flux = np.where(
            nu > 0,
            centres[..., :-1] + (1 - nu) / 2 * slopes[..., :-1],
            centres[..., 1:] - (1 + nu) / 2 * slopes[..., 1:],
        )
        flux *= nu
        change = growth(flux, axis)
        state.due -= change[: len(state.due)]
        state.moments = boosts.strained(q - change, b, axis, strain / 2)
        faces.book_radiation(axis, flux)
    return at_faces


def close(faces: Faces, state: State, at_faces: dict[int, Array]) -> None:
    """Give E and F their conservative values, with what the motion of the faces has added."""
    for axis, frame in at_faces.items():
        carried = state.carried[axis] / faces.c
        flux = np.array([(frame * carried[1:]).sum(axis=0), *(frame * carried[0])])
        state.due -= growth(flux, axis)
        faces.book_radiation(axis, flux)
    state.moments[: len(state.due)] = state.due
