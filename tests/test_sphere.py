"""Spherical symmetry."""

import numpy as np
import pytest
from helpers import assert_physical, box, controller, error, rough_state, solve

import hmpn_riemann as hmpn
from hmpn_riemann import exact
from hmpn_riemann.applications import homogeneous_sphere


def sphere(degree, closure="hmpn"):
    return hmpn.Model(degree, 1, closure, geometry="spherical")


@pytest.mark.parametrize("depth", [1, 4, 10])
def test_the_homogeneous_sphere(depth):
    assert error(homogeneous_sphere, depth=depth) < 0.02


@pytest.mark.parametrize("closure", ["hmpn", "mpn", "pn"])
@pytest.mark.parametrize("inner", [0, 0.3])
def test_a_uniform_field_stays_at_rest(closure, inner):
    model = sphere(5, closure)
    frame = solve(model, box(40, lower=inner), model.isotropic(2), 3, hmpn.Reflective())
    assert np.abs(frame.q.T - model.isotropic(2)).max() < 1e-12


@pytest.mark.parametrize("degree", [1, 2, 6, 12])
def test_energy_is_conserved_from_any_start(degree):
    model = sphere(degree)
    start, volumes = rough_state(model, (50,), degree), np.diff(np.linspace(0, 1, 51) ** 3)
    frame = solve(model, box(50), start, 3, hmpn.Reflective())
    assert_physical(frame.q, 1)
    assert frame.energy @ volumes == pytest.approx(start[0] @ volumes, rel=1e-12)


@pytest.mark.parametrize("sigma", [1, 3000])
def test_a_pulse_spreads_as_in_3d(sigma):
    model, t = sphere(8), 0.5 if sigma == 1 else 60

    def start(r):
        return model.isotropic(np.exp(-(r**2) / 0.08))

    frame = solve(
        model, box(75, upper=1.5), start, t, hmpn.Vacuum(), medium=hmpn.Medium(sigma_s=sigma)
    )
    # r E solves the slab problem.
    x = np.append(-frame.centers[0][::-1], frame.centers[0])
    truth = exact.scattering_pulse(x * np.exp(-(x**2) / 0.08), [3], t, sigma) / x
    assert frame.error(truth[75:]) < 0.01


def test_a_radial_beam_from_an_inner_shell_thins_with_the_area():
    model, sides = sphere(4), {"x_lower": hmpn.Inflow.beam(1, [1]), "x_upper": hmpn.Vacuum()}
    frame = solve(model, box(100, lower=1, upper=3), model.isotropic(0), 4, sides)
    assert frame.error(frame.centers[0] ** -2) < 0.01


@pytest.mark.parametrize("closure", ["hmpn", "pn"])
@pytest.mark.parametrize("degree", [1, 4, 9, 16])
@pytest.mark.parametrize(("order", "sigma"), [(1, 0), (2, 0), (2, 20), (2, 1000)])
def test_noise_at_the_centre_does_not_grow(closure, degree, order, sigma):
    model, noise = sphere(degree, closure), 1e-3 * np.random.default_rng(0).normal(size=20)
    start, medium = model.isotropic(1 + noise), hmpn.Medium(sigma_s=sigma)
    claw = controller(model, box(20), start, 20, hmpn.Reflective(), medium=medium, order=order)
    claw.solver.cfl_desired = claw.solver.cfl_max
    claw.run()
    assert np.ptp(claw.solution.q[0]) < 2 * np.ptp(noise)
