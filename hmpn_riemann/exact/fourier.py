"""Uniform media, where each Fourier mode is a small system of its own.

For an isotropic start, a mode's intensity depends only on the cosine mu to its wave vector. The
systems get one thread: those of NumPy's and SciPy's BLAS contend, and cost up to twentyfold.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebinterpolate, chebval
from numpy.polynomial.legendre import leggauss, legvander
from scipy.linalg import expm
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from ..arrays import Array, block_means

NEGLIGIBLE = 1e-13  # modes with less than this part of the largest amplitude are dropped
FREE_PATHS = 40  # after so many, nothing is left of the radiation that has not turned
DIFFUSION_LENGTHS = 12  # of sqrt(t / sigma), beyond which nothing has diffused


def _turning(sigma_s: float, moments: Sequence[float]) -> float:
    """The slowest rate at which scattering removes anisotropy."""
    return sigma_s * (1 - max(moments[1:], default=0.0))


def _mode_matrix(
    k: float, t: float, sigma_s: float, moments: Sequence[float]
) -> tuple[Array, Array]:
    """The matrix of dI/dt on enough Gauss ordinates for the phase k t, and their weights."""
    phase = k * min(t, FREE_PATHS / max(_turning(sigma_s, moments), 1e-300))
    mu, weights = leggauss(int(0.6 * phase) + len(moments) + 20)
    legendre = legvander(mu, len(moments) - 1)
    kernel = legendre * (np.arange(len(moments)) + 0.5) * moments @ legendre.T * weights
    return sigma_s * kernel - np.diag(sigma_s + 1j * k * mu), weights / 2


def scattering_pulse(
    energy: Array,
    lengths: Sequence[float],
    t: float,
    sigma_s: float,
    sigma_a: float = 0.0,
    moments: Sequence[float] = (1.0,),
    periodic: bool = True,
) -> Array:
    """E at time t in a box of one to three dimensions, from an isotropic E at t = 0.

    `moments` are the Legendre moments (1, g_1, ...) of the phase function. Without scattering
    this is free streaming. Unless the box is periodic, the medium goes on outside and starts dark.
    """
    if not periodic:
        reach = min(t, DIFFUSION_LENGTHS * np.sqrt(t / max(_turning(sigma_s, moments), 1e-300)))
        shape = np.array(energy.shape)
        extra = np.ceil(reach * shape / lengths).astype(int)
        wide = np.pad(energy, [(0, n) for n in extra])
        whole = scattering_pulse(wide, (1 + extra / shape) * lengths, t, sigma_s, sigma_a, moments)
        return whole[tuple(slice(n) for n in shape)]
    modes = np.fft.fftn(energy)
    axes = [
        2 * np.pi * np.fft.fftfreq(n, d / n) for n, d in zip(energy.shape, lengths, strict=True)
    ]
    k = np.sqrt(sum(component**2 for component in np.meshgrid(*axes, indexing="ij", sparse=True)))
    kept = np.abs(modes) > NEGLIGIBLE * np.abs(modes).max()

    def response(wavenumbers: Array) -> Array:
        systems = (_mode_matrix(each, t, sigma_s, moments) for each in wavenumbers)
        with threadpool_limits(1):
            return np.array([(w @ expm(t * matrix).sum(axis=1)).real for matrix, w in systems])

    distinct, where = np.unique(k[kept], return_inverse=True)
    largest = distinct.max(initial=0.0)
    # Nothing outruns light, so the response is a function of k with no faster wiggle than cos(k t).
    degree = int(0.6 * largest * t) + 24
    if len(distinct) <= degree:
        values = response(distinct)
    else:
        series: Any = chebinterpolate(lambda x: response((x + 1) / 2 * largest), degree)
        values = chebval(2 * distinct / largest - 1, series)
    modes[~kept] = 0.0
    modes[kept] *= values[where]
    return np.fft.ifftn(modes).real * np.exp(-sigma_a * t)


def gaussian_averages(edges: Sequence[Array], width: float) -> Array:
    """The cell averages of a Gaussian about the origin, with this standard deviation and mass 1."""
    factors = [np.diff(ndtr(x / width)) / np.diff(x) for x in edges]
    return np.maximum(reduce(np.multiply.outer, factors), 0.0)


def gaussian_pulse(edges: Sequence[Array], width: float, t: float, sigma_s: float) -> Array:
    """The cell averages of E in an infinite scatterer, from `gaussian_averages` at t = 0."""
    parts = [int(np.ceil((x[1] - x[0]) / (0.7 * width))) for x in edges]
    fine = [
        np.linspace(x[0], x[-1], n * (len(x) - 1) + 1) for x, n in zip(edges, parts, strict=True)
    ]
    lengths = [x[-1] - x[0] for x in edges]
    energy = scattering_pulse(gaussian_averages(fine, width), lengths, t, sigma_s, periodic=False)
    return block_means(energy, tuple(len(x) - 1 for x in edges))


def su_olson(x: Array, t: float, absorption: float) -> tuple[Array, Array]:
    """E and e of Su and Olson's problem: a unit source in |x| < 0.5 until t = 10, with e = T^4.

    The total opacity is 1, of which `absorption` absorbs. The error is about 1e-4.
    """
    period = 2 * (max(np.abs(x).max(), min(t, 40.0)) + 1)
    k = np.arange(0, 120, 2 * np.pi / period)
    mu, weights = leggauss(48)
    n = len(mu)
    # The unknowns are the intensities, e, and the constant that drives the source.
    matrix = np.zeros((len(k), n + 2, n + 2), dtype=complex)
    matrix[:, :n, :n] = (1 - absorption) * weights / 2
    matrix[:, range(n), range(n)] -= 1 + 1j * np.outer(k, mu)
    matrix[:, :n, n], matrix[:, :n, n + 1] = absorption, 1.0
    matrix[:, n, :n], matrix[:, n, n] = absorption * weights / 2, -absorption
    with threadpool_limits(1):
        state = expm(min(t, 10.0) * matrix)[:, : n + 1, n + 1 :]
        if t > 10:
            state = expm((t - 10) * matrix[:, : n + 1, : n + 1]) @ state
    amplitude = np.sinc(k / (2 * np.pi)) * np.where(k > 0, 2, 1) / period
    waves = np.cos(np.multiply.outer(x, k)) * amplitude
    return waves @ (state[:, :n, 0] @ weights / 2).real, waves @ state[:, n, 0].real


def picket_fence(x: Array, t: float, opacities: Sequence[float]) -> tuple[Array, Array]:
    """E of each group, and e, in that problem without scattering, up to t = 10.

    The groups have these opacities, and equal shares of the source and the emission.
    """
    period, sigma = 2 * (max(np.abs(x).max(), t) + 1), np.array(opacities)
    k, (mu, weights) = np.arange(0, 200, 2 * np.pi / period), leggauss(48)
    rates = np.repeat(sigma, len(mu)) + 1j * np.outer(k, np.tile(mu, len(sigma)))
    n, share = rates.shape[1], 1 / len(sigma)
    matrix = np.zeros((len(k), n + 2, n + 2), dtype=complex)
    matrix[:, range(n), range(n)] = -rates
    matrix[:, :n, n], matrix[:, :n, n + 1] = share * np.repeat(sigma, len(mu)), share
    matrix[:, n, :n], matrix[:, n, n] = np.outer(sigma, weights / 2).ravel(), -sigma.mean()
    with threadpool_limits(1):
        state = expm(t * matrix)[:, : n + 1, n + 1]
    # The light that has not collided would need far more ordinates. It is summed over its ages.
    emitted = (state[:, :n] + share * np.expm1(-t * rates) / rates).reshape(len(k), len(sigma), -1)
    ages = t * ((np.arange(2000) + 0.5) / 2000) ** 2
    seen = np.diff(np.clip(np.add.outer(x, np.outer(ages, [-1, 1])), -0.5, 0.5))[..., 0] / (
        2 * ages
    )
    direct = share * (np.exp(-np.outer(sigma, ages)) * np.sqrt(t * ages) / 1000) @ seen.T
    waves = (
        np.cos(np.outer(k, x))
        * (np.sinc(k / (2 * np.pi)) * np.where(k > 0, 2, 1) / period)[:, None]
    )
    return direct + (emitted @ weights / 2).real.T @ waves, state[:, n].real @ waves
