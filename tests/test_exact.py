"""The closure-free solutions, against published values and against each other."""

import literature
import numpy as np
import pytest
from helpers import l1
from scipy.integrate import solve_ivp

from hmpn_riemann import exact


def test_a_gaussian_pulse_in_2d():
    (r, known), x = np.transpose(literature.GAUSSIAN_2D), np.arange(-200, 200) * 0.02
    energy = exact.scattering_pulse(np.exp(-4 * np.add.outer(x**2, x**2)), [8, 8], 1, 1)
    np.testing.assert_allclose(np.interp(r, x, energy[200]), known, atol=5e-5)


def test_the_plane_source_away_from_its_front():
    (x, known), edges = np.transpose(literature.PLANE_SOURCE), np.linspace(-1.5, 1.5, 301)
    energy = exact.gaussian_pulse([edges], 0.02, 1, 1)
    np.testing.assert_allclose(np.interp(x, edges[1:] - 0.005, energy), known, atol=5e-4)


@pytest.mark.parametrize("num_dim", [1, 2, 3])
def test_rays_and_fourier_modes_agree_in_a_vacuum(num_dim):
    def pulse(*x):
        return np.exp(-sum(z**2 for z in x) / 0.05)

    points = np.meshgrid(*[np.arange(-12, 12) / 12] * num_dim, indexing="ij")
    modes = exact.scattering_pulse(pulse(*points), [2] * num_dim, 0.7, 0, periodic=False)
    assert l1(exact.free_streaming(pulse, points, 0.7, num_cosines=20), modes) < 1e-6


def test_a_quadrant_is_a_half_space_far_from_its_corner():
    x = np.linspace(-2, 2, 9)
    for pair in [(x, 0 * x - 5), (0 * x - 5, x)]:
        np.testing.assert_allclose(
            exact.quadrant(*pair, 1.5), np.clip(0.5 - x / 3, 0, 1), atol=2e-3
        )
    assert exact.quadrant(np.zeros(1), np.zeros(1), 1) == pytest.approx(0.25)


def test_the_centre_of_a_homogeneous_sphere():
    assert exact.homogeneous_sphere(np.zeros(1), 2, 0.7) == pytest.approx(1 - np.exp(-1.4))


def test_the_marshak_wave_against_finite_differences():
    n, dx = 200, 0.005

    def rate(t, T):
        flux = -4 / 21 / 10 * np.diff(np.concatenate([[2 - T[0] ** 7], T**7, [0]])) / dx
        return -np.diff(flux) / dx / (1 + 4 * T**3)

    T = solve_ivp(rate, (0, 10), np.zeros(n), "LSODA", lband=1, uband=1, rtol=1e-6).y[:, -1]
    assert l1(T, exact.marshak_wave((np.arange(n) + 0.5) * dx, 10, 10, 1)) < 0.01
