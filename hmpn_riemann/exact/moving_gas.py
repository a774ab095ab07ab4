"""Sound waves, steady shocks and a diffusing pulse in a grey, absorbing, ideal gas."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve
from scipy.special import expn, roots_legendre

from ..arrays import Array

# A shock's nodes resolve this optical depth at the jump, and reach so far beyond its precursor.
SPIKE, FREE_PATHS = 1e-3, 25.0


def sound_wave(
    a: float, sigma: float, c: float, gamma: float = 5 / 3, num_cosines: int = 200
) -> tuple[complex, Array, Callable[[int], Array]]:
    """The wave exp(i (omega t - 2 pi x)) in a gas with rho = p = T = 1, to first order in v / c.

    Returns omega, the amplitudes of rho, v and T, and a function that gives those of the Legendre
    moments of the intensity up to a degree. It is the mode that moves the density most.
    """
    (mu, weights), ik = roots_legendre(num_cosines), 2j * np.pi
    # The unknowns are rho, v, T, and 4 pi I / (a c) at each cosine.
    rates, mean = np.zeros((3 + num_cosines,) * 2, complex), weights / 2
    rates[0, 1], rates[1, 0], rates[1, 2], rates[2, 1] = ik, ik, ik, (gamma - 1) * ik
    rates[1, 1], rates[1, 3:] = -4 * a * sigma / (3 * c), a * sigma * mean * mu
    rates[2, 2:] = (gamma - 1) * a * c * sigma * np.append(-4, mean)
    rates[3:, 1], rates[3:, 2], rates[3:, 3:] = (
        4 * sigma * mu,
        4 * sigma * c,
        np.diag(c * (ik * mu - sigma)),
    )
    values, vectors = np.linalg.eig(rates)
    # In the Eddington closure the mode is easily told from the others. Transport's lies near it.
    moments = np.zeros((5, len(rates)))
    moments[:3, :3], moments[3:, 3:] = np.eye(3), [mean, mean * mu]
    rough, shapes = np.linalg.eig(moments @ rates @ np.linalg.pinv(moments))
    guess = rough[np.argmax(np.abs(shapes[0]) * (rough.imag > 1e-6))]
    radiation = np.sqrt(a * mean @ np.abs(vectors[3:]) ** 2)
    best = np.argmin(np.abs(values - guess) * (1 + radiation / np.abs(vectors[0])))
    mode = vectors[:, best] / vectors[0, best]
    return (
        -1j * values[best],
        mode[:3],
        lambda n: a * c * (mean * mode[3:]) @ np.polynomial.legendre.legvander(mu, n),
    )


def shock_jump(mach: float, a: float, gamma: float = 5 / 3) -> Array:
    """rho, v and T behind a steady shock, ahead of which rho, T and the sound speed are 1."""

    def fluxes(v: float, T: float) -> Array:
        rho = mach / v
        enthalpy = rho * (v**2 / 2 + T / (gamma - 1)) + 4 / 3 * a * T**4
        return np.array([rho * (v**2 + T / gamma) + a * T**4 / 3, v * enthalpy])

    v = ((gamma - 1) * mach**2 + 2) / ((gamma + 1) * mach)
    v, T = fsolve(
        lambda y: fluxes(*y) / fluxes(mach, 1) - 1,
        [v, v / mach + gamma * v * (mach - v)],
        xtol=1e-12,
    )
    return np.array([mach / v, v, T])


def _kernels(tau: Array) -> list[Array]:
    """From a source that is linear between nodes and constant outside, to E, F and P there."""
    apart, widths = tau[:, None] - tau, np.diff(tau)
    side, kernels = np.where(np.tri(len(tau), len(widths), -1), 1, -1), []
    for n, whole in [(1, 1.0), (2, 0.0), (3, 1 / 3)]:
        # By parts, each is its value in equilibrium less an integral over the source's gradient.
        ends = expn(n + 2, np.abs(apart))
        means = np.abs(np.diff(ends)) / np.where(widths > 0, widths, 1.0)
        means[:, widths == 0] = expn(n + 1, np.abs(apart[:, 1:][:, widths == 0]))
        kernels.append(
            whole * np.eye(len(tau)) - (side**n * means / 2) @ np.diff(np.eye(len(tau)), axis=0)
        )
    return kernels


def steady_shock(
    mach: float, a: float, c: float, gamma: float = 5 / 3, count: int = 400
) -> tuple[Array, Array]:
    """The optical depth from the jump, and rho, v, T and (E / (a c))^(1/4) there, with transport.

    It solves the integral form of the transfer equation by Newton's method, in the units of
    `shock_jump`. Of the terms of order v / c, it keeps those of equilibrium.
    """
    behind = shock_jump(mach, a, gamma)
    reach = FREE_PATHS + a * c * behind[2] ** 3 / mach / 2
    tau = np.append(0, np.geomspace(SPIKE / 100, reach, 10 * count))
    places = np.arcsinh(tau / SPIKE) + FREE_PATHS * tau / reach
    tau = np.interp(np.linspace(0, places[-1], count), places, tau)
    tau, is_ahead = np.append(-tau[::-1], tau), np.arange(2 * count) < count
    energy, flux, pressure = _kernels(tau)
    momentum = mach**2 + 1 / gamma + a / 3
    power = mach * (mach**2 / 2 + 1 / (gamma - 1) + 4 / 3 * a)
    v, P = np.where(is_ahead, mach, behind[1]), np.where(is_ahead, 1, behind[2] ** 4) / 3
    sonic = gamma * momentum / ((gamma + 1) * mach)
    for _ in range(500):
        T = gamma * v * (momentum - mach * v - a * P) / mach
        slope, E = T / v - gamma * v, energy @ T**4
        excess = mach * (v**2 / 2 + T / (gamma - 1)) + a * (c * flux @ T**4 + v * (E + P)) - power
        jacobian = a * (c * flux + 4 / 3 * v[:, None] * energy) * (4 * T**3 * slope)
        jacobian += np.diag(mach * (v + slope / (gamma - 1)) + a * (E + P))
        step = np.linalg.solve(jacobian, -excess)
        # No node may come near the sonic point, at which the two branches meet.
        v = v + step * min(1.0, 0.2 / np.abs(step / (v - sonic)).max())
        P += 0.5 * (pressure @ T**4 - P)
        if np.abs(step).max() < 1e-8:
            return tau, np.array([mach / v, v, T, E**0.25])
    raise ValueError(f"the steady shock of Mach {mach:g} was not found")


def diffusing_pulse(
    rho: Array,
    T: Array,
    width: float,
    t: float,
    kappa: float,
    a: float,
    c: float,
    R: float,
    gamma: float = 5 / 3,
) -> Array:
    """rho, v and T at the time t from rest, in the limit of equilibrium diffusion.

    The points are evenly spaced over one period of this width, and the method is spectral.
    """
    ik = 2j * np.pi * np.fft.rfftfreq(len(rho), width / len(rho))

    def slope(values: Array) -> Array:
        return np.fft.irfft(ik * np.fft.rfft(values), len(values))

    def rates(_: float, state: Array) -> Array:
        rho, v, T = state.reshape(3, -1)
        u, p = a * T**4, rho * R * T
        heating = slope(c / (3 * kappa * rho) * slope(u)) - (p + 4 / 3 * u) * slope(v)
        capacity = (p / (gamma - 1) + 4 * u) / T
        return np.ravel(
            [
                -slope(rho * v),
                -v * slope(v) - slope(p + u / 3) / rho,
                heating / capacity - v * slope(T),
            ]
        )

    scales = np.repeat([rho.max(), np.sqrt(R * T.max()), T.max()], len(rho))
    found = solve_ivp(
        rates,
        (0, t),
        np.ravel([rho, 0 * rho, T]),
        t_eval=[t],
        first_step=1e-6 * t,
        rtol=1e-8,
        atol=1e-9 * scales,
    )
    return np.asarray(found.y[:, -1].reshape(3, -1))
