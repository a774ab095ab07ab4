"""Radiation that streams through optically thin matter, and the damping of the top degree."""

from functools import partial

import blocks
import numpy as np
import pytest
from helpers import box, coarsen, controller, error, l1, lattice_truth, run, smooth_state, solve
from scipy.special import expn

import hmpn_riemann as hmpn
from hmpn_riemann import exact
from hmpn_riemann.applications import gaussian, hohlraum, lattice, line_source

DARK, MIRROR, HOT = hmpn.Vacuum(), hmpn.Reflective(), hmpn.Inflow.blackbody(1)
SCATTERER = hmpn.Medium(sigma_s=1.0)


def missed(reason):
    return pytest.mark.xfail(strict=True, reason=reason)


def test_monte_carlo_has_the_exact_answers_in_every_geometry():
    x = np.linspace(0, 2, 21)
    r, inside = (x[1:] + x[:-1]) / 2, 1.0 * (x[1:] < 1.01)
    ball = exact.monte_carlo([x], sigma_a=2 * inside, temperature=1, geometry="spherical")
    assert l1(ball.energy[2:], exact.homogeneous_sphere(r[2:], 1, 2)) < 0.004
    layers = 0.5, 2 * inside, inside
    slab = exact.layered_slab(x, 1.5, *layers, sides=("mirror", 1.0), num_cosines=24, num_steps=200)
    for geometry, across in [("cartesian", 1), ("cartesian", 2), ("cylindrical", 1)]:
        sides = ["mirror", "mirror", *["periodic"] * (2 * across - 2), "mirror", 1.0]
        found = exact.monte_carlo(
            [[0, 0.3]] * across + [x], 1.5, 0.5, 2 * inside, inside, 0, sides, geometry, 1 << 18
        )
        assert l1(found.energy.ravel(), slab.energy) < 0.005
    filled = exact.monte_carlo([x, x], np.inf, 1, 1, 0, 1, [1] * 4, "cylindrical")
    assert 0.5 < l1(filled.energy, np.ones((20, 20))) / filled.noise < 2 and filled.noise < 0.01
    np.testing.assert_allclose(filled.outgoing, np.pi * np.array([[0, 2], [1, 1]]), rtol=0.01)


@pytest.mark.parametrize(
    ("family", "limits"),
    [("mosaic", [(0.04, 0.08), (0.035, 0.06)]), ("cavity", [(0.06, 0.1), (0.045, 0.08)])],
)
def test_a_sample_of_the_random_blocks(family, limits):
    problems = [blocks.random_blocks(blocks.FIRST_SEED + n, family) for n in range(5)]
    truths = [problem.truth(1 << 19).energy for problem in problems]
    for degree, (median, worst) in zip((3, 4), limits, strict=True):
        errors = [l1(p.solve(degree), truth) for p, truth in zip(problems, truths, strict=True)]
        assert np.median(errors) < median and max(errors) < worst


@pytest.mark.parametrize("degree", range(2, 9))
@pytest.mark.parametrize(
    ("geometry", "shape", "area"),
    [
        ("spherical", (50,), 0.04 * np.pi),
        ("cartesian", (20, 20), 0.2),
        ("cylindrical", (20, 20), 0.03 * np.pi),
    ],
)
def test_a_cold_body_in_a_hot_cavity_absorbs_a_quarter_of_its_area(degree, geometry, shape, area):
    model, domain = hmpn.Model(degree, len(shape), geometry=geometry), box(*shape)
    body = hmpn.box_fraction(domain, [0] * len(shape), [0.1] * len(shape))
    sides = dict(zip(blocks.SIDES, [MIRROR, HOT] * len(shape), strict=False))
    claw = controller(model, domain, model.isotropic(0), 5, sides, medium=hmpn.Medium(1e4 * body))
    claw.run()
    before = claw.ledger.absorbed
    claw.solver.evolve_to_time(claw.solution, 7)
    assert (claw.ledger.absorbed - before) / 2 == pytest.approx(area / 4, rel=0.12)


@pytest.mark.parametrize(("degree", "limit"), [(2, 0.06), (3, 0.03), (4, 0.01)])
@pytest.mark.parametrize("haze", [0, 0.01])
def test_the_radiation_of_a_black_ball_settles(degree, limit, haze):
    model, domain = hmpn.Model(degree, 1, geometry="spherical"), box(200, upper=10)
    r = domain.grid.x.centers
    medium = hmpn.Medium(100.0 * (r < 1), haze * (r > 1), temperature=1)
    claw, history = controller(model, domain, model.isotropic(0), 1, DARK, medium=medium), []
    for t in np.linspace(60, 80, 11):
        claw.solver.evolve_to_time(claw.solution, t)
        history.append(claw.solution.q[0, 20:].copy())
    assert (np.ptp(history, axis=0) < 0.001 * history[-1]).all()
    assert haze or l1(history[-1], (1 - np.sqrt(1 - r[20:] ** -2)) / 2) < limit


@pytest.mark.parametrize(
    ("degree", "limit"),
    [(2, 0.2), pytest.param(3, 0.25, marks=missed("27% low")), (4, 0.15), (8, 0.07)],
)
def test_a_thin_hot_slab(degree, limit):
    model, medium = hmpn.Model(degree, 1), hmpn.Medium(0.01, temperature=1)
    frame = solve(model, box(20), model.isotropic(0), 300, DARK, medium=medium)
    assert frame.energy[10] == pytest.approx(1 - expn(2, 0.005), rel=limit)


@missed("23% high")
def test_a_hot_ring_seen_from_the_axis():
    model, domain = hmpn.Model(4, 2, geometry="cylindrical"), box(30, 30)
    ring = hmpn.Inflow.blackbody(1.0 * (np.abs(domain.grid.x.centers - 0.5) < 0.1))
    sides = dict(zip(blocks.SIDES, [DARK, DARK, DARK, ring], strict=False))
    flux = solve(model, domain, model.isotropic(0), 8, sides).flux[1, 0, 0]
    assert -flux == pytest.approx((0.36 / 1.36 - 0.16 / 1.16) / 4, rel=0.15)


@pytest.mark.parametrize("degree", [2, pytest.param(3, marks=missed("4.03% off")), 4])
def test_the_first_cells_of_a_cold_absorber(degree):
    model, sides = hmpn.Model(degree, 1), {"x_lower": HOT, "x_upper": DARK}
    frame = solve(model, box(20, upper=20), model.isotropic(0), 100, sides, medium=hmpn.Medium(0.8))
    truth = -np.diff(expn(3, 0.8 * np.arange(4))) / 1.6
    np.testing.assert_allclose(frame.energy[:3], truth, rtol=0.04)


@pytest.mark.parametrize(("degree", "limit"), [(3, 1.2), (4, 2)])
def test_radiation_that_converges_on_a_centre_hardly_overshoots(degree, limit):
    model = hmpn.Model(degree, 1, geometry="spherical")
    claw = controller(model, box(200), model.isotropic(0), 1, HOT)
    while claw.solution.t < 2:
        claw.solver.evolve_to_time(claw.solution)
        assert claw.solution.q[0].max() < limit


def test_a_beam_that_runs_inward_stays_a_beam():
    model = hmpn.Model(4, 1, geometry="spherical")
    sides = {"x_lower": DARK, "x_upper": hmpn.Inflow.beam(1, [-1])}
    frame = solve(model, box(100, lower=1, upper=3), model.isotropic(0), 4, sides)
    assert frame.error(9 / frame.centers[0] ** 2) < 0.01


def test_the_lattice_and_the_hohlraum_against_monte_carlo():
    truth = lattice_truth()
    assert truth.mean() * 49 == pytest.approx(lattice.PUBLISHED["total energy"], rel=1e-3)
    assert l1(run(lattice, degree=3, num_cells=70).energy, truth) < 0.02
    # Filaments would stand out in the dim parts.
    low, lit = run(lattice, degree=2, num_cells=70).energy, truth > 1e-3 * truth.max()
    assert (low[lit] / truth[lit]).max() < 2
    frame = run(hohlraum, degree=4, num_cells=52)
    outside = hohlraum.outside(frame)
    medium = [frame.medium[name] for name in ("sigma_a", "sigma_s")]
    truth = exact.monte_carlo(frame.edges, frame.t, *medium, sides=[outside, outside, 0, 0]).energy
    assert l1(frame.energy, (truth + truth[::-1] + truth[:, ::-1] + truth[::-1, ::-1]) / 4) < 0.072


def test_the_line_source_without_a_filter():
    assert error(line_source, degree=4, filter_strength=0) < 0.24


def test_the_gaussian_stays_round():
    frame = run(gaussian, degree=3, num_cells=101)
    r = np.hypot(*frame.centers)
    assert l1(frame.energy, np.interp(r, r[50:, 50], frame.energy[50:, 50])) < 0.01


@pytest.mark.parametrize("shape", [(40,), (12, 16), (8, 6, 8)])
def test_a_mirror_equals_the_whole_problem(shape):
    model = hmpn.Model(3, len(shape))

    def start(*x):
        return model.isotropic(np.exp(-sum((np.abs(z) - 0.3) ** 2 for z in x) / 0.1))

    whole = solve(model, box(*np.multiply(shape, 2), lower=-1), start, 0.8, DARK)
    sides = dict(zip(blocks.SIDES, [MIRROR, DARK] * len(shape), strict=False))
    part = solve(model, box(*shape), start, 0.8, sides)
    np.testing.assert_allclose(
        part.energy, whole.energy[tuple(slice(n, None) for n in shape)], atol=1e-9
    )


def test_a_cylinder_that_is_uniform_across_is_a_slab():
    def energy(geometry):
        model = hmpn.Model(4, 2, geometry=geometry)
        sides = dict(zip(blocks.SIDES, [MIRROR, MIRROR, HOT, DARK], strict=False))
        return solve(model, box(10, 20), model.isotropic(0), 2, sides, medium=SCATTERER).energy

    assert l1(energy("cylindrical"), energy("cartesian")) < 0.005


@pytest.mark.parametrize(("degree", "closure"), [(2, "hmpn"), (4, "hmpn"), (3, "pn")])
def test_the_damped_model_converges_on_very_fine_grids(degree, closure):
    model = hmpn.Model(degree, 1, closure)
    start = partial(smooth_state, model)
    energies = [
        solve(model, box(n), start, 0.2, medium=SCATTERER, damping=1).energy
        for n in (800, 1600, 3200, 6400)
    ]
    gaps = [l1(a, coarsen(b)) for a, b in zip(energies, energies[1:], strict=False)]
    assert gaps[0] < 3e-5 and gaps[1] < 0.6 * gaps[0] and gaps[2] < 0.6 * gaps[1]


def test_the_defaults_of_the_damping_and_its_refusals():
    def energy(closure, degree=3, **options):
        model = hmpn.Model(degree, 1, closure)
        return solve(model, box(30), partial(smooth_state, model), 0.3, **options).energy

    for closure, default in [("hmpn", 1), ("mpn", 0), ("pn", 0)]:
        assert (energy(closure) == energy(closure, damping=default)).all()
        assert l1(energy(closure), energy(closure, damping=1 - default)) > 1e-4
    assert (energy("hmpn", 1) == energy("hmpn", 1, damping=0)).all()
    assert np.isfinite(energy("hmpn", damping=1e300)).all()
    for options in [{"damping": -1}, {"damping": np.nan}, {"damping": 1, "scheme": "paper"}]:
        with pytest.raises(hmpn.InputError, match="damping"):
            energy("hmpn", **options)
