"""The dissipation that the Euler solver lacks, since it does not know the radiation's pressure.

Both kinds vanish in transparent gas, and are of third order where the flow is smooth. All ranks
call each function together.
"""

import numpy as np

from ...arrays import Array
from .faces import Faces
from .flow import sound_speeds
from .rows import beside, growth, limited_slopes, midway
from .state import State, with_total_energy

MOST_DIFFUSION = 0.4  # of a jump, that crosses a face in one step. A half is the limit of stability


def add_viscosity(faces: Faces, state: State, depth: Array, dt: float, axes: range) -> None:
    """After the Euler step."""
    slow, fast = sound_speeds(faces, state, depth)
    for axis in axes:
        ratio = dt / faces.widths[axis]
        _spread_shocks(faces, state, (1 - slow / fast) * -np.expm1(-(depth**2)) * ratio, axis)
        _damp_sound(faces, state, (fast - slow) * ratio, axis)


def _spread_shocks(faces: Faces, state: State, weight: Array, axis: int) -> None:
    """Lapidus's viscosity: all variables diffuse at the speed with which two cells close in."""
    closing = np.maximum(-np.diff(beside(faces.vector(state.velocity, axis)[axis])), 0.0)
    nu = np.minimum(closing * midway(faces.cells_beside(weight, axis)), MOST_DIFFUSION)
    gas = with_total_energy(state.gas)
    flux = -nu * np.diff(beside(faces.gas(gas, axis)))
    state.gas = with_total_energy(gas - growth(flux, axis), -1)
    faces.book(axis, flux[-1], flux[1:-1])
    flux = -nu * np.diff(beside(faces.moments(state.moments, axis)))
    state.moments -= (change := growth(flux, axis))
    state.due -= change[: len(state.due)]
    faces.book_radiation(axis, flux)


def _damp_sound(faces: Faces, state: State, courant: Array, axis: int) -> None:
    """The stress of an upwind scheme, for the part of the sound speed that the radiation adds."""
    v = faces.vector(state.velocity, axis)[axis]
    rho, nu = (faces.cells_beside(each, axis) for each in (state.gas[0], courant / 2))
    nu = np.minimum(np.maximum(nu[..., 1:], nu[..., :-1]), MOST_DIFFUSION)
    jump = np.diff(beside(v)) - midway(limited_slopes(v))
    stress = np.zeros((len(faces.widths), *jump.shape))
    stress[axis] = -nu * np.minimum(rho[..., 1:], rho[..., :-1]) * jump
    gain = state.push(-growth(stress, axis))
    work = stress[axis] * midway(beside(v + faces.vector(state.velocity, axis)[axis])) / 2
    state.gas[-1] -= gain + growth(work[None], axis)[0]
    faces.book(axis, work, stress)
