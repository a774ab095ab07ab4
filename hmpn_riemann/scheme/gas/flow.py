"""The step of the Euler equations, and its limits. All ranks call each function together."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...problem.boundaries import Side
from ...problem.gas import kinetic_energy
from .faces import Faces
from .rows import beside, in_place
from .state import GasFailure, State, with_total_energy

#: From rows with ghost cells, their axis, dt / dx, gamma, and whether to be robust but of first
#: order, it gives the rows after a sweep. They keep one ghost cell at each end, which is swept too.
EulerSweep = Callable[[Array, int, float, float, bool], Array]


def _sound(gas: Array, gamma: float) -> Array:
    return np.asarray(np.sqrt(gamma * (gamma - 1) * gas[-1] / gas[0]))


def sound_speeds(faces: Faces, state: State, depth: Array) -> tuple[Array, Array]:
    """Of the gas alone, and with the pressure of the radiation that a cell traps."""
    own = _sound(state.gas, faces.gamma)
    trapped = -np.expm1(-depth) * np.abs(state.moments[0]) / (faces.c * state.gas[0])
    return own, np.sqrt(own**2 + 4 / 9 * trapped)


def signal_rate(faces: Faces, state: State, depth: Array) -> tuple[float, float]:
    """The most cells per time that a signal crosses, and the gas's largest speed."""
    pairs = [(state.gas, sound_speeds(faces, state, depth)[1])]
    pairs += [(gas, _sound(gas, faces.gamma)) for gas in faces.inflows]
    rates = [
        np.max(np.abs(gas[1 + d]) / gas[0] + sound) / dx
        for gas, sound in pairs
        for d, dx in enumerate(faces.widths)
    ]
    speed = np.sqrt(np.max(2 * kinetic_energy(state.gas) / state.gas[0]))
    rate, speed = faces.subdomain.largest(np.array([np.max(rates), speed]))
    return float(rate), float(speed)


def check_gas(faces: Faces, gas: Array) -> None:
    """Raise unless the density and the temperature are positive on every rank."""
    cells, found = faces.subdomain.cells, np.full(2, -1.0)
    for n, values in enumerate((gas[0], gas[-1])):
        if not 0 < values.min() <= values.max() < np.inf:
            bad = np.argwhere(~((values > 0) & (values < np.inf)))[0]
            found[n] = np.ravel_multi_index(bad + cells.origin, cells.global_shape)
    for name, number in zip(
        ("density", "temperature"), faces.subdomain.largest(found), strict=True
    ):
        if number >= 0:
            cell = tuple(map(int, np.unravel_index(int(number), cells.global_shape)))
            raise GasFailure(
                f"the gas's {name} is not positive in cell {cell if cell[1:] else cell[0]}"
            )


def _book_sweep(faces: Faces, rows: Array, change: Array, axis: int, ratio: float) -> None:
    kinds = [faces.subdomain.all_sides[Side(axis, upper)] for upper in (False, True)]
    if kinds[0].wraps:
        return
    # Beyond an open side the ghost cells are alike, so the flux among them is their own.
    ghosts = rows[..., [0, -1]]
    pressure = (faces.gamma - 1) * (ghosts[-1] - kinetic_energy(ghosts))
    energy = ratio * ghosts[1 + axis] / ghosts[0] * (ghosts[-1] + pressure)
    energy += change[-1][..., [0, -1]] * [-1, 1]
    faces.book(axis, energy * [not kind.is_solid for kind in kinds])
    pushed = change[1:-1, ..., 1:-1].reshape(len(faces.widths), -1).sum(axis=1)
    faces.tally["impulse"][:] += pushed * faces.volume


def move_gas(
    faces: Faces, sweep: EulerSweep, state: State, depth: Array, dt: float, axes: range
) -> bool:
    """Returns whether that needed the robust solver."""

    def attempt(is_robust: bool) -> None:
        for axis in axes:
            rows, ratio = faces.gas(with_total_energy(state.gas), axis), dt / faces.widths[axis]
            with np.errstate(all="ignore"):
                new = sweep(rows, axis, ratio, faces.gamma, is_robust)
                state.gas = with_total_energy(in_place(new[..., 1:-1], axis), -1)
                state.borrow_heat(faces.c, depth > 0)
            check_gas(faces, state.gas)
            _book_sweep(faces, rows, new - beside(rows), axis, ratio)

    before = faces.tally.values.copy(), state.gas, state.moments[0].copy(), state.due[0].copy()
    try:
        attempt(False)
        return False
    except GasFailure:
        faces.tally.values[:], state.gas, state.moments[0], state.due[0] = before
    attempt(True)
    return True
