"""Axial symmetry, in r-z and in r alone."""

import numpy as np
import pytest
from helpers import assert_physical, box, controller, l1, rough_state, solve
from scipy.special import i0

import hmpn_riemann as hmpn
from hmpn_riemann import exact

CLOSURES = ["hmpn", "mpn", "pn"]


def cylinder(degree, num_dim=2, closure="hmpn"):
    return hmpn.Model(degree, num_dim, closure, geometry="cylindrical")


def sides(outer, ends):
    return {"x_lower": hmpn.Reflective(), "x_upper": outer, "y_lower": ends, "y_upper": ends}


@pytest.mark.parametrize("closure", CLOSURES)
@pytest.mark.parametrize("shape", [(9,), (9, 5)])
def test_uniform_light_stays(closure, shape):
    model = cylinder(6, len(shape), closure)
    frame = solve(model, box(*shape), model.isotropic(2.0), 3.0, hmpn.Reflective())
    assert np.abs(frame.q.T - model.isotropic(2.0)).max() < 1e-12


@pytest.mark.parametrize("degree", [1, 3, 6])
def test_a_beam_along_the_axis_stays(degree):
    model, domain = cylinder(degree), box(16, 8)
    start = model.beam(np.ones((16, 8)), (0, 1))
    frame = solve(model, domain, start, 2.0, sides(hmpn.Reflective(), hmpn.Periodic()))
    assert np.abs(frame.q - start).max() < 1e-8


@pytest.mark.parametrize(("depth", "n"), [(1, 40), (4, 40), (10, 64)])
def test_the_homogeneous_sphere(depth, n):
    model, domain = cylinder(6), box(n, n, upper=2.0)
    r, z = domain.grid.p_centers
    points = np.arange(-7, 8, 2) / (8 * n)
    inside = np.mean([np.hypot(r + a, z + b) < 1 for a in points for b in points], axis=0)
    boundary = sides(hmpn.Vacuum(), hmpn.Vacuum()) | {"y_lower": hmpn.Reflective()}
    medium = hmpn.Medium(depth * inside, temperature=1)
    frame = solve(model, domain, model.isotropic(0), 8.0, boundary, medium=medium)
    assert l1(frame.energy, exact.homogeneous_sphere(np.hypot(r, z), 1, depth)) < 0.03
    assert abs(frame.ledger.imbalance) < 1e-12


@pytest.mark.parametrize("closure", CLOSURES)
def test_a_scattering_pulse_equals_the_3d_answer(closure):
    def pulse(*x):
        return np.exp(-sum(each**2 for each in x) / (2 * 0.15**2))

    model, n = cylinder(6, closure=closure), 32
    x = (np.arange(2 * n) + 0.5) / n - 1
    cube = pulse(*np.meshgrid(x, x, x - x[n], indexing="ij"))
    truth = exact.scattering_pulse(cube, [2] * 3, 0.5, sigma_s=1)[n:, n:, n]
    frame = solve(
        model,
        box(n, n),
        lambda r, z: model.isotropic(pulse(r, z)),
        0.5,
        hmpn.Reflective(),
        medium=hmpn.Medium(sigma_s=1),
    )
    assert l1(frame.energy, truth) < 0.025


def test_the_radius_alone_equals_a_tall_cylinder():
    def energy(*shape):
        model, medium = cylinder(4, len(shape)), hmpn.Medium(0.5, 1)
        boundary = sides(hmpn.Inflow.isotropic(1), hmpn.Periodic())
        boundary = dict(list(boundary.items())[: 2 * len(shape)])
        return solve(model, box(*shape), model.isotropic(0), 1.5, boundary, medium=medium).energy

    assert np.abs(energy(20, 3).T - energy(20)).max() < 1e-12


def test_a_thick_rod_has_the_profile_of_diffusion():
    model, sigma_s, sigma_a = cylinder(3, 1), 300.0, 0.01
    claw = controller(
        model,
        box(20),
        model.isotropic(0),
        800.0,
        hmpn.Inflow.isotropic(1),
        medium=hmpn.Medium(sigma_a, sigma_s),
    )
    claw.run()
    k, frame = np.sqrt(3 * sigma_a * sigma_s), claw.frame()
    assert l1(frame.energy, i0(k * frame.centers[0]) / i0(k * (1 + 0.71 / sigma_s))) < 0.01


@pytest.mark.parametrize(("degree", "closure"), [(1, "hmpn"), (4, "hmpn"), (9, "hmpn"), (3, "mpn")])
def test_any_start_stays_physical_at_the_full_time_step(degree, closure):
    model = cylinder(degree, closure=closure)
    start = rough_state(model, (10, 10), degree)
    claw = controller(model, box(10, 10), start, 4.5, hmpn.Reflective())

    claw.run()
    assert claw.solver.status["numsteps"] == 50
    assert_physical(claw.solution.q, 2)
    assert abs(claw.ledger.imbalance) < 1e-12


@pytest.mark.parametrize("degree", [1, 2, 5, 8, 16])
@pytest.mark.parametrize("closure", ["hmpn", "pn"])
def test_the_axis_does_not_amplify_a_ripple(degree, closure):
    model = cylinder(degree, 1, closure)
    ripple = model.isotropic(1 + 1e-3 * np.cos(np.arange(12) ** 2))
    frame = solve(model, box(12), ripple, 100.0, hmpn.Reflective())
    assert np.abs(frame.energy - 1).max() < 1e-3


@pytest.mark.parametrize("height", [0.5, 0.513])
def test_a_star_on_the_axis(height):
    model, star = cylinder(2), hmpn.PointSource((0, height), 3.0)
    frame = solve(
        model,
        box(30, 30),
        model.isotropic(0),
        3.0,
        hmpn.Vacuum(),
        medium=hmpn.Medium(2),
        lights=[star],
    )
    distance = np.hypot(frame.centers[0], frame.centers[1] - height)
    truth = 3 * np.exp(-2 * distance) / (4 * np.pi * distance**2)
    assert np.abs(frame.energy / truth - 1)[distance > 5 / 30].max() < 0.06
    assert abs(frame.ledger.imbalance) < 1e-12


def test_a_cylinder_has_at_most_two_axes():
    with pytest.raises(hmpn.InputError, match="num_dim=1 or 2"):
        cylinder(2, 3)
