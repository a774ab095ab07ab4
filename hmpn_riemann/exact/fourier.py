"""Uniform media, where each Fourier mode is a small system of its own.

For an isotropic start, a mode's intensity depends only on the cosine mu to its wave vector.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebinterpolate, chebval
from numpy.polynomial.legendre import leggauss, legvander
from scipy.linalg import expm

from ..arrays import Array

NEGLIGIBLE = 1e-13  # modes with less than this part of the largest amplitude are dropped


def _mode_matrix(
    k: float, t: float, sigma_s: float, moments: Sequence[float]
) -> tuple[Array, Array]:
    """The matrix of dI/dt on enough Gauss ordinates for the phase k t, and their weights."""
    phase = k * min(
        t, 40 / (sigma_s * (1 - max(moments[1:], default=0.0)) or np.finfo(float).tiny ** 0.5)
    )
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
) -> Array:
    """E at time t in a periodic box of one to three dimensions, from an isotropic E at t = 0.

    `moments` are the Legendre moments (1, g_1, ...) of the phase function. Without scattering
    this is free streaming.
    """
    modes = np.fft.fftn(energy)
    axes = [
        2 * np.pi * np.fft.fftfreq(n, d / n) for n, d in zip(energy.shape, lengths, strict=True)
    ]
    k = np.sqrt(sum(component**2 for component in np.meshgrid(*axes, indexing="ij", sparse=True)))
    kept = np.abs(modes) > NEGLIGIBLE * np.abs(modes).max()

    def response(wavenumbers: Array) -> Array:
        systems = (_mode_matrix(each, t, sigma_s, moments) for each in wavenumbers)
        return np.array(
            [(weights @ expm(t * matrix).sum(axis=1)).real for matrix, weights in systems]
        )

    distinct, where = np.unique(k[kept], return_inverse=True)
    largest = distinct.max(initial=0.0)
    # Nothing outruns light, so the response is a function of k with no faster wiggle than cos(k t).
    degree = int(0.6 * largest * t) + 24
    if len(distinct) <= degree:
        values = response(distinct)
    else:
        series = chebinterpolate(lambda x: response((x + 1) / 2 * largest), degree)
        values = chebval(2 * distinct / largest - 1, series)
    modes[~kept] = 0.0
    modes[kept] *= values[where]
    return np.fft.ifftn(modes).real * np.exp(-sigma_a * t)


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
    state = expm(min(t, 10.0) * matrix)[:, : n + 1, n + 1 :]
    if t > 10:
        state = expm((t - 10) * matrix[:, : n + 1, : n + 1]) @ state
    amplitude = np.sinc(k / (2 * np.pi)) * np.where(k > 0, 2, 1) / period
    waves = np.cos(np.multiply.outer(x, k)) * amplitude
    return waves @ (state[:, :n, 0] @ weights / 2).real, waves @ state[:, n, 0].real
