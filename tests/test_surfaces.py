"""Where light meets matter that the grid does not resolve."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import survey
from helpers import assert_physical, box, controller, l1, run, solve
from scipy.integrate import solve_ivp
from scipy.special import erfc

import hmpn_riemann as hmpn
from hmpn_riemann import exact
from hmpn_riemann.applications import shadow

HEAVY = hmpn.Material.power_law(1e12, 1)
DEPTHS = [0.3, 1, 3, 10, 100, 1e4]
DIFFUSE, DARK = hmpn.Inflow.isotropic(1), hmpn.Vacuum()
BEAM = hmpn.Inflow.beam(0.25, [1])


def slab(n, t, lower, upper=DARK, model=None, courant=None, start=0, radius=0, **medium):
    """On cells of width 1."""
    model, sides = model or hmpn.Model(3, 1), {"x_lower": lower, "x_upper": upper}
    domain = box(n, lower=radius, upper=radius + n)
    claw = controller(model, domain, model.isotropic(start), t, sides, medium=hmpn.Medium(**medium))
    claw.solver.cfl_desired = courant or claw.solver.cfl_desired
    claw.run()
    assert abs(claw.ledger.imbalance) < 1e-11
    return claw.frame()


def layer(before, n, value, after=0):
    return np.repeat([0, value, 0], [before, n, after])


def taken(frame):
    """Relative to the current of isotropic light with E = 1."""
    return 4 * np.subtract(*frame.currents["x_lower"])


@cache
def steady_currents(n, beam, **medium):
    sides = ((0.25, 1.0) if beam else 1.0, 0.0)
    return (
        4
        * exact.layered_slab(
            np.arange(n + 1.0), 1e9, **medium, sides=sides, num_steps=8, parts=2
        ).currents
    )


def test_the_reference_has_the_published_answers():
    assert -steady_currents(1, False, sigma_s=100)[1] == pytest.approx(
        4 / 3 / (100 + 2 * 0.710446), rel=1e-3
    )
    # 1 - sqrt(1 - albedo) H(1) is reflected, and Chandrasekhar's H(1) is 1.8501 at 0.9.
    assert steady_currents(1, True, sigma_s=90, sigma_a=10)[0] == pytest.approx(
        0.1**0.5 * 1.8501, rel=3e-3
    )
    x = np.linspace(0, 4, 41)
    heated = exact.layered_slab(
        x, 3, 1.0, 0.0, 1.0 * (x[1:] < 0.51), 0.01, 2.0, sides=("mirror", 0.0)
    )
    fine = exact.slab_ordinates(
        0.01, 3, np.ones(400), np.zeros(400), lambda t: 1.0 * (np.arange(400) < 50), 2.0
    )
    assert l1(heated.matter - 0.02, fine[1].reshape(40, 10).mean(axis=1)) < 0.01


@pytest.mark.parametrize("closure", ["hmpn", "mpn", "pn"])
@pytest.mark.parametrize("gap", [0, 4])
@pytest.mark.parametrize("depth", DEPTHS)
def test_heavy_matter_is_black_as_a_fixed_temperature_is(closure, gap, depth):
    # Across a gap, the damped HMP_3 would itself send 6% of the radiation back.
    model = hmpn.Model(4 if gap and closure == "hmpn" else 3, 1, closure)
    wall = {"sigma_a": layer(gap, 20, depth), "model": model}
    for light, T, true in [(DIFFUSE, 0, 1), (DARK, 1, -1)]:
        fixed, heavy = (
            taken(slab(gap + 20, 40, light, temperature=T, material=each, **wall))
            for each in (None, HEAVY)
        )
        assert heavy == pytest.approx(fixed, rel=1e-3) and heavy == pytest.approx(true, rel=0.05)


@pytest.mark.parametrize("opacity", [100, 1e3, 1e5])
def test_a_material_leaves_a_shadow_as_it_is(opacity):
    frame = run(shadow, num_cells=(100, 24), opacity=opacity, heat_capacity=1e12)
    sides = dict.fromkeys(["y_lower", "y_upper"], hmpn.Reflective())
    sides |= {"x_lower": hmpn.Inflow.beam(1, (1, 0)), "x_upper": DARK}
    domain, medium = box(100, 24, upper=[1, 0.12]), hmpn.Medium(frame.medium["sigma_a"])
    fixed = solve(frame.model, domain, frame.model.isotropic(0), 2, sides, medium=medium)
    assert np.abs(frame.energy - fixed.energy)[-1].max() < 0.01
    assert frame.energy[-1, :4].max() < 0.003 and np.abs(frame.energy[-1, -4:] - 1).max() < 0.003
    assert frame.error(shadow.reference(frame)) < 0.06


@pytest.mark.parametrize(
    ("depth", "capacity", "power"), [(1, 70, 0), (40, 70, 0), (1e3, 0.01, 0), (10, 1, -3)]
)
@pytest.mark.parametrize("skin", [0.1, 1, 3])
def test_a_real_wall_takes_up_what_a_fine_grid_does(depth, capacity, power, skin):
    t, T = max(1.5 * skin**2 * depth * (capacity + 1), 200), 0.1
    wall = {
        "temperature": T,
        "heat_capacity": capacity,
        "opacity_power": power,
        "sides": (1.0, "mirror"),
    }
    truth = exact.layered_slab(
        np.arange(9.0), t, depth, **wall, num_cosines=3, num_steps=20, parts=2
    )
    for gap in (0, 2):
        sigma = layer(gap, 8, depth)
        medium = {"material": hmpn.Material.power_law(capacity, 1), "temperature": T, "start": T**4}
        opacity = (lambda T, sigma=sigma: sigma * T**power) if power else sigma
        frame = slab(gap + 8, t, DIFFUSE, hmpn.Reflective(), sigma_a=opacity, **medium)
        uptake = (frame.energy + frame.field("e") - T**4 - capacity * T)[gap:].sum()
        assert uptake == pytest.approx(truth.entered[0], rel=0.15)


@pytest.mark.parametrize("beam", [False, True])
@pytest.mark.parametrize(
    ("n", "depth"), [(1, 0.3), (1, 3), (1, 100), (1, 1e4), (2, 1), (2, 50), (4, 25)]
)
def test_a_scattering_plate_passes_its_share(beam, n, depth):
    for gap, courant in [(0, 0.9), (3, 0.9), (0, 0.2)][: 2 + (depth < 1e3)]:
        light, t = BEAM if beam else DIFFUSE, 60 + 3 * depth * n**2
        frame = slab(n + 2 * gap, t, light, courant=courant, sigma_s=layer(gap, n, depth, gap))
        passed = 4 * frame.currents["x_upper"][1]
        assert passed == pytest.approx(-steady_currents(n, beam, sigma_s=depth)[1], rel=0.15)


@pytest.mark.parametrize("beam", [False, True])
@pytest.mark.parametrize("depth", DEPTHS)
def test_a_thick_surface_reflects_diffusely_with_the_true_albedo(beam, depth):
    true = steady_currents(40, beam, sigma_s=0.98 * depth, sigma_a=0.02 * depth)[0]
    for gap in (0, 4):
        wall = layer(gap, 40, depth)
        frame = slab(
            gap + 40, 300, BEAM if beam else DIFFUSE, sigma_s=0.98 * wall, sigma_a=0.02 * wall
        )
        assert taken(frame) == pytest.approx(true, abs=0.04)


def test_a_thick_scatterer_is_no_mirror():
    model, sides = hmpn.Model(4, 2), dict.fromkeys(["y_lower", "y_upper"], hmpn.Periodic())
    sides |= {"x_lower": hmpn.Inflow.beam(1, (1, 1)), "x_upper": DARK}
    medium = hmpn.Medium(sigma_s=layer(4, 2, 1e4)[:, None])
    frame = solve(model, box(6, 1, upper=[6, 1]), model.isotropic(0), 200, sides, medium=medium)
    incoming, outgoing = frame.currents["x_lower"]
    # The beam's momentum along the wall goes in, and a mirror would send all of it back.
    assert outgoing > 0.98 * incoming and frame.pressure[0, 1, 2, 0] == pytest.approx(0.5, rel=0.2)


def test_heavy_matter_keeps_the_opacity_of_its_own_temperature():
    medium = {"sigma_a": lambda T: 32 / T**3, "sigma_s": 2500, "temperature": 0.1}
    heavy, fixed = (taken(slab(4, 100, DIFFUSE, material=each, **medium)) for each in (HEAVY, None))
    assert heavy == pytest.approx(fixed, rel=1e-3)


@pytest.mark.parametrize("courant", [0.9, 0.1])
def test_light_ends_in_the_first_cell_of_a_thick_absorber(courant):
    heated = slab(6, 100, DIFFUSE, courant=courant, sigma_a=4, material=HEAVY).field("e")
    assert heated[0] > 0.93 * heated.sum()  # 1 - 2 E3(4) = 0.994


@pytest.mark.parametrize(("courant", "height"), [(0.9, 1), (0.09, 1), (0.9, 0.1)])
def test_light_soaks_into_a_scatterer(courant, height):
    model, sides = hmpn.Model(3, 2), dict.fromkeys(["y_lower", "y_upper"], hmpn.Periodic())
    sides |= {"x_lower": DIFFUSE, "x_upper": DARK}
    domain, medium = box(20, 2, upper=[20, 2 * height]), hmpn.Medium(sigma_s=10)
    claw = controller(model, domain, model.isotropic(0), 120, sides, medium=medium)
    claw.solver.cfl_desired = courant
    claw.run()
    assert l1(claw.solution.q[0, :, 0], erfc((np.arange(20) + 0.571) / 4)) < 0.03


@pytest.mark.parametrize("n", [1, 10, 100])
@pytest.mark.parametrize("floor", [0, 1e-3])
def test_cold_matter_heats_as_its_equation_says(n, floor):
    # In u = T^4 the equation is regular at T = 0.
    u = solve_ivp(
        lambda t, u: 0.004 * (1 - np.abs(u) ** 0.25 - u), (0, 1), [0.0], rtol=1e-8, atol=1e-12
    ).y[0, -1]
    medium = hmpn.Medium(
        lambda T: 0.001 / np.maximum(T, floor) ** 3, material=hmpn.Material.power_law(1, 1)
    )
    frame = solve(hmpn.Model(3, 1), box(n), [1, 0, 0, 0], 1, medium=medium)
    np.testing.assert_allclose(frame.temperature, u**0.25, rtol=0.05)


@pytest.mark.parametrize("seed", range(12))
def test_in_a_slab_matter_is_never_hotter_than_its_light(seed):
    rng = np.random.default_rng(seed)
    sigma, power = np.repeat(10 ** rng.uniform(-3, 4, 5) * (rng.random(5) < 0.7), 4), 3 * (seed % 2)
    model = hmpn.Model(1 + seed % 6, 1)
    material = hmpn.Material.power_law(10 ** rng.uniform(-4, 2), 1)
    medium = hmpn.Medium(lambda T: np.where(sigma > 0, sigma / T**power, 0), material=material)
    sides = {"x_lower": DIFFUSE, "x_upper": hmpn.Reflective() if seed % 3 else DARK}
    claw = controller(model, box(20, upper=20), model.isotropic(0), 1, sides, medium=medium)
    claw.solver.cfl_desired = rng.uniform(0.1, 1)
    for _ in range(400):
        claw.solver.evolve_to_time(claw.solution)
        assert material.temperature(claw.solution.q[-1]).max() <= 1.001


@pytest.mark.parametrize("material", [None, HEAVY])
@pytest.mark.parametrize("courant", [0.9, 0.09])
@pytest.mark.parametrize("depth", DEPTHS)
def test_the_flux_in_a_thick_emitter_is_ficks(material, courant, depth):
    medium = {"sigma_a": depth, "temperature": (1 + np.arange(40.0)) ** 0.25, "material": material}
    frame = slab(40, 30, DARK, courant=courant, **medium)
    assert frame.flux[0, 20] == pytest.approx(-1 / (3 * depth), rel=0.02)


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5, 6])
@pytest.mark.parametrize("radius", [0.01, 0.1, 1, 3])
def test_a_core_delivers_its_luminosity(degree, radius):
    model = hmpn.Model(degree, 1, geometry="spherical")
    for light in [BEAM, DIFFUSE][: 1 + (degree > 1)]:
        frame = slab(30, 150, light, model=model, radius=radius)
        assert frame.currents["x_upper"][1] == pytest.approx(np.pi * radius**2, rel=0.02)


@pytest.mark.parametrize("closure", ["hmpn", "pn"])
@pytest.mark.parametrize("degree", [3, 4])
def test_the_background_around_a_sphere_stays(closure, degree):
    model = hmpn.Model(degree, 1, closure, geometry="spherical")
    frame = solve(
        model, box(50), lambda r: model.isotropic(0.1 + np.exp(-(r**2) / 0.02)), 30, hmpn.Infinite()
    )
    assert frame.ledger.radiation == pytest.approx(
        0.4 * np.pi / 3, rel=0.02 if closure == "hmpn" else 0.1
    )


def test_what_surrounds_a_sphere_heats_with_it_and_is_resumed():
    def make(tfinal):
        model = hmpn.Model(3, 1, geometry="spherical")
        medium = hmpn.Medium(2, 1, lambda t: t, hmpn.Material.power_law(1, 1))
        claw = controller(
            model, box(10), model.isotropic(1), tfinal, hmpn.Infinite(), medium=medium
        )
        claw.output_format, claw.num_output_times = "hdf5", tfinal
        return claw

    make(1).run()
    claw = make(2)
    claw.resume()
    claw.run()
    assert np.ptp(claw.solution.q[0]) < 0.01 * claw.solution.q[0, 0]
    np.testing.assert_allclose(claw.solution.q[0] + claw.solution.q[-1], 3, rtol=0.01)


@pytest.mark.parametrize("material", [None, HEAVY])
@pytest.mark.parametrize("depth", [1, 10, 1e4])
def test_a_hot_ball_shines_as_a_black_body(material, depth):
    model = hmpn.Model(4, 1, geometry="spherical")
    frame = slab(
        20,
        100,
        DARK,
        model=model,
        sigma_a=layer(0, 10, depth, 10),
        temperature=1,
        material=material,
    )
    assert frame.currents["x_upper"][1] == pytest.approx(np.pi * 100, rel=0.03)


@pytest.mark.parametrize("num_dim", [2, 3])
def test_a_hot_block_shines_from_every_face(num_dim):
    model, domain = hmpn.Model(4, num_dim), box(*[8] * num_dim, upper=8)
    block = hmpn.box_fraction(domain, [2] * num_dim, [6] * num_dim)
    frame = solve(
        model, domain, model.isotropic(0), 20, DARK, medium=hmpn.Medium(1e3 * block, 0, 0, HEAVY, 1)
    )
    assert_physical(frame.q, num_dim)
    emitted = sum(outgoing for _, outgoing in frame.currents.values())
    assert emitted == pytest.approx(2 * num_dim * 4 ** (num_dim - 1) / 4, rel=0.03)


@pytest.mark.parametrize("seed", range(6))
def test_a_slab_turned_or_mirrored_gives_the_turned_answer(seed):
    problem = replace(survey.random_slab(seed), t=20)
    plain = problem.solve().energy
    np.testing.assert_allclose(problem.mirrored().solve().energy[::-1], plain, atol=1e-7)
    for num_dim, axis in [(2, 1), (3, seed % 3)]:
        np.testing.assert_allclose(problem.solve(num_dim, axis).energy.ravel(), plain, atol=1e-7)


def test_p_n_stays_bounded_beside_a_cold_wall_on_long_cells():
    frame = run(shadow, degree=1, closure="pn", num_cells=(140, 40), tfinal=0.6)
    assert np.abs(frame.energy).max() < 3


def test_a_sample_of_the_survey():
    in_cells, through_sides, imbalance = np.transpose([survey.errors(seed) for seed in range(8)])
    assert np.median(in_cells) < 0.05 and in_cells.max() < 0.25
    assert through_sides.max() < 0.06 and imbalance.max() < 1e-11


def test_currents_and_the_radiation_temperature_are_in_the_frames():
    model = hmpn.Model(3, 2, c=2.0, a=0.25)
    sides = dict.fromkeys(["y_lower", "y_upper"], hmpn.Reflective())
    sides |= dict.fromkeys(["x_lower", "x_upper"], hmpn.Inflow.isotropic(8))
    claw = controller(model, box(6, 4, upper=[1, 3]), model.isotropic(8), 1, sides)
    claw.output_format = "hdf5"
    claw.run()
    for frame in (hmpn.load_frame(number=0), hmpn.load_frame(), claw.frame()):
        np.testing.assert_allclose(frame.radiation_temperature, 2)
        np.testing.assert_allclose(
            [frame.currents["x_upper"], frame.currents["y_lower"]], [[6, 6], [2, 2]]
        )
