"""Beams and point sources."""

import numpy as np
import pytest
from helpers import assert_physical, box, controller, error, l1, run, solve

import hmpn_riemann as hmpn
from hmpn_riemann import exact
from hmpn_riemann.applications import crossing_beams, shadow, sunlit_slab, two_stars

DARK = hmpn.Vacuum()


def lit(model, domain, lights, t, boundary=DARK, **medium):
    frame = solve(
        model, domain, model.isotropic(0), t, boundary, medium=hmpn.Medium(**medium), lights=lights
    )
    assert abs(frame.ledger.imbalance) < 1e-12 and (frame.q[frame.rows.lights] >= 0).all()
    if model.closure != "pn":
        assert_physical(frame.q, model.num_dim)
    return frame


def oblique(cosine):
    """It brings a unit current."""
    return hmpn.Beam("x_lower", 1 / cosine, (cosine, np.sqrt(1 - cosine**2), 0))


@pytest.mark.parametrize(("degree", "closure"), [(1, "hmpn"), (4, "hmpn"), (2, "mpn"), (3, "pn")])
def test_beams_cross(degree, closure):
    assert error(crossing_beams, degree=degree, closure=closure) < 0.01


def test_a_beam_into_a_scatterer():
    frame = lit(hmpn.Model(4, 1), box(100), [oblique(1)], 30, sigma_s=2)
    truth = exact.layered_slab(
        frame.edges[0], 1e6, 0, 2, sides=((1.0, 1.0), 0.0), num_steps=8, parts=1
    ).energy
    assert truth[0] == pytest.approx(2.11, abs=0.01) and frame.error(truth) < 0.02
    np.testing.assert_allclose(frame.direct, np.exp(-2 * frame.centers[0]), rtol=0.01)


def test_a_shadow_in_a_background():
    start = run(shadow, num_cells=(100, 24), tfinal=0)
    model, sides = start.model, dict.fromkeys(["y_lower", "y_upper"], hmpn.Reflective())
    sides |= dict.fromkeys(["x_lower", "x_upper"], hmpn.Inflow.isotropic(1e-3))
    options = {
        "medium": hmpn.Medium(start.medium["sigma_a"]),
        "lights": [hmpn.Beam("x_lower", 1, (1, 0))],
    }
    frame = solve(model, box(100, 24, upper=[1, 0.12]), model.isotropic(1e-3), 2, sides, **options)
    assert frame.energy[-1, :11].max() <= 1e-3
    np.testing.assert_allclose(frame.direct[-1, 12:], 1, rtol=1e-6)


def test_doubling_agrees_with_ordinates():
    currents = exact.layered_slab(
        np.arange(2.0), 1e9, 0.3, 2.7, sides=((2.0, 0.5), 0.0), num_steps=8, parts=40
    ).currents
    np.testing.assert_allclose(
        exact.slab_shares(3, 0.9, 0.5), [1 - currents[0], -currents[1]], atol=5e-4
    )
    assert sum(exact.slab_shares(5, 1, 0.3, 0.85 ** np.arange(90))) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("cosine", [0.2, 0.5, 1])
@pytest.mark.parametrize(
    ("g", "depth", "albedo"), [(0, 0.5, 1), (0.5, 2, 0.9), (0.85, 1, 1), (0.85, 8, 0.99)]
)
def test_the_shares_of_a_sunlit_slab(cosine, g, depth, albedo):
    found, true = sunlit_slab.shares(
        run(sunlit_slab, cosine=cosine, g=g, depth=depth, albedo=albedo)
    )
    np.testing.assert_allclose(found, true, atol=0.015)


@pytest.mark.parametrize("cosine", [0.3, 1])
@pytest.mark.parametrize("depth", [0.3, 1, 3, 10, 1e3])
def test_a_light_meets_a_thick_surface(cosine, depth):
    for gap in (0, 3):
        model, wall = hmpn.Model(4, 1), np.repeat([0, depth], [gap, 30])
        frame = lit(
            model,
            box(gap + 30, upper=gap + 30),
            [oblique(cosine)],
            300,
            sigma_s=0.98 * wall,
            sigma_a=0.02 * wall,
        )
        assert frame.currents["x_lower"] == pytest.approx(
            (1, exact.slab_shares(30 * depth, 0.98, cosine)[0]), abs=0.04
        )
        plate = np.repeat([0, depth, 0], [gap, 1, gap])
        frame = lit(
            model,
            box(len(plate), upper=len(plate)),
            [oblique(cosine)],
            100 + 3 * depth,
            sigma_s=plate,
        )
        assert frame.currents["x_upper"][1] == pytest.approx(
            exact.slab_shares(depth, 1, cosine)[1], rel=0.15
        )


@pytest.mark.parametrize(("depth", "power"), [(0.3, 0), (40, 0), (3, -3), (0.001, -3)])
def test_a_light_heats_matter(depth, power):
    truth = exact.layered_slab(
        np.arange(9.0), 300, depth, 0, 0, 0.1, 20, power, ((0.25, 1.0), 0.0), 3, 30, 2
    )
    matter = {"material": hmpn.Material.power_law(20, 1), "temperature": 0.1}
    beam = hmpn.Beam("x_lower", 0.25, [1])
    frame = lit(
        hmpn.Model(4, 1), box(8, upper=8), [beam], 300, sigma_a=lambda T: depth * T**power, **matter
    )
    assert frame.ledger.matter - 16 == pytest.approx(truth.matter.sum() - 16, rel=0.15)


@pytest.mark.parametrize(
    ("position", "sigma", "courant"),
    [
        ((0.5, 0.5, 0.5), 1, 0.9),
        ((0.303, 0.61, 0.4219), 4, 1),
        ((0, 0.2, 1), 2, 0.9),
        ((0.4844, 0.4844, 0.4844), 0, 0.5),
    ],
)
def test_a_point_source_leaves_no_imprint_of_the_grid(position, sigma, courant):
    model, lights = hmpn.Model(1, 3), [hmpn.PointSource(position, 2)]
    claw = controller(
        model,
        box(32, 32, 32),
        model.isotropic(0),
        2,
        DARK,
        medium=hmpn.Medium(sigma),
        lights=lights,
    )
    claw.solver.cfl_desired = courant
    claw.run()
    frame = claw.frame()
    away = np.array(frame.centers) - np.reshape(position, (3, 1, 1, 1))
    r = np.linalg.norm(away, axis=0)
    far = r > 5 / 32
    np.testing.assert_allclose(
        (frame.energy * 2 * np.pi * r**2 * np.exp(sigma * r))[far], 1, rtol=0.06
    )
    np.testing.assert_allclose(frame.flux[:, far], (frame.energy * away / r)[:, far], atol=1e-12)
    assert frame.ledger.source == pytest.approx(4 / (4 if 0 in position else 1))
    assert abs(frame.ledger.imbalance) < 1e-12


def test_two_stars_cast_shadows():
    assert error(two_stars, degree=1, num_cells=32) < 0.04


@pytest.mark.parametrize("g", [0, 0.6])
def test_a_star_in_a_scatterer_is_the_same_in_3d_and_in_a_sphere(g):
    medium = {"sigma_s": 4, "sigma_a": 1, "anisotropy": hmpn.henyey_greenstein(g)}
    mirrors = {
        f"{x}_{end}": kind
        for x in "xyz"
        for end, kind in [("lower", hmpn.Reflective()), ("upper", DARK)]
    }
    cube = lit(
        hmpn.Model(3, 3), box(20, 20, 20), [hmpn.PointSource((0, 0, 0), 1)], 0.8, mirrors, **medium
    )
    ball = lit(
        hmpn.Model(3, 1, geometry="spherical"), box(200), [hmpn.PointSource(0, 1)], 0.8, **medium
    )
    r, shells = np.linalg.norm(cube.centers, axis=0), ball.centers[0]
    np.testing.assert_allclose(
        (ball.direct * 4 * np.pi * shells**2 * np.exp(5 * shells))[3:140], 1, rtol=0.02
    )
    assert l1(cube.energy[r > 0.15], np.interp(r, shells, ball.energy)[r > 0.15]) < 0.04


@pytest.mark.parametrize("way", [1, -1])
def test_a_radial_beam(way):
    model = hmpn.Model(2, 1, geometry="spherical")
    beam = hmpn.Beam("x_lower" if way > 0 else "x_upper", 1, [way])
    frame = lit(model, box(40, lower=0.2), [beam], 2)
    assert frame.error((frame.centers[0] / (0.2 if way > 0 else 1)) ** -2) < 0.003


def test_lights_travel_at_c_and_follow_their_functions_of_time():
    model = hmpn.Model(2, 1, c=2.0)
    frame = lit(model, box(200), [hmpn.Beam("x_upper", lambda t: 3 * t**2, (-0.6, 0, 0.8))], 0.5)
    assert frame.error(3 * np.maximum(0.5 - (1 - frame.centers[0]) / 1.2, 0) ** 2) < 0.002
    flash = hmpn.PointSource((0.5, 0.5, 0.5), lambda t: (t < 1e-3) / 1e-3)
    frame = lit(hmpn.Model(1, 3, c=2.0), box(30, 30, 30), [flash], 0.2)
    r = np.linalg.norm(np.array(frame.centers) - 0.5, axis=0)
    assert frame.ledger.source == pytest.approx(1) and np.average(
        r, weights=frame.energy
    ) == pytest.approx(0.4, abs=0.03)


def test_a_mirror_hands_a_light_to_the_moments():
    sides = {"x_lower": DARK, "x_upper": hmpn.Reflective()}
    frame = lit(hmpn.Model(4, 1), box(50), [oblique(1)], 5, sides, sigma_a=0.5)
    assert l1(frame.q[0], np.exp(-0.5 * (2 - frame.centers[0]))) < 0.01


@pytest.mark.parametrize("boundary", [hmpn.Periodic(), hmpn.Reflective(), hmpn.Infinite(), DARK])
@pytest.mark.parametrize("shape", [(7, 5, 6), (1, 2, 9)])
def test_all_at_once_conserves_energy(boundary, shape):
    rng, model = np.random.default_rng(0), hmpn.Model(2, 3)
    lights = [
        hmpn.PointSource(rng.random(3), 1),
        hmpn.Beam("y_upper", lambda t: t, (1, -2, 3)),
        hmpn.PointSource((0.5, 0.5, 0.5), 2),
    ]
    sigma = 10 ** rng.uniform(-2, 4, shape) * (rng.random(shape) < 0.5)
    medium = {
        "sigma_a": lambda T: sigma / (1 + T),
        "sigma_s": sigma[:, ::-1],
        "anisotropy": hmpn.rayleigh(),
    }
    ledger = lit(
        model, box(*shape), lights, 2, boundary, material=hmpn.Material.power_law(1, 1), **medium
    ).ledger
    if isinstance(boundary, hmpn.Periodic):
        assert ledger.sides["z_lower"] == pytest.approx(-ledger.sides["z_upper"])
    if isinstance(boundary, hmpn.Reflective):
        assert ledger.radiation + ledger.matter == pytest.approx(6 + 2 * 2 / 14**0.5, rel=1e-11)


@pytest.mark.parametrize("boundary", [hmpn.Periodic(), hmpn.Infinite()])
def test_a_slanting_beam_fills_a_plane_as_it_does_a_slab(boundary):
    sides = {"x_lower": DARK, "x_upper": DARK, "y_lower": boundary, "y_upper": boundary}
    plane = lit(
        hmpn.Model(3, 2),
        box(30, 4),
        [hmpn.Beam("x_lower", 2, (0.5, 0.5, 0.5**0.5))],
        4,
        sides,
        sigma_s=2,
    )
    slab = lit(hmpn.Model(3, 1), box(30), [oblique(0.5)], 4, sigma_s=2)
    np.testing.assert_allclose(plane.energy, slab.energy[:, None] * np.ones(4), rtol=1e-6)


def test_lights_are_in_frames_and_restarts():
    def make(tfinal, outdir, **changes):
        return crossing_beams.setup(
            2, 20, tfinal, outdir=outdir, num_output_times=round(tfinal / 0.3), **changes
        )

    make(0.9, "whole").run()
    make(0.3, "out").run()
    make(0.9, "out", restart=True).run()
    frame = hmpn.load_frame("out")
    np.testing.assert_allclose(frame.q, hmpn.load_frame("whole").q, atol=1e-13)
    assert frame.row_names[-2:] == ("light0", "light1") and frame.direct.max() > 0.5
    np.testing.assert_allclose(np.trace(frame.pressure), frame.energy, atol=1e-15)
    with pytest.raises(hmpn.InputError, match="lights"):
        make(1.2, "out", restart=True, lights=False)


@pytest.mark.parametrize("side", ["x_lower", "y_upper"])
def test_an_inflow_of_any_intensity(side):
    axis, way = (0, 1) if side == "x_lower" else (1, -1)
    sides = dict.fromkeys(["x_lower", "x_upper", "y_lower", "y_upper"], hmpn.Periodic())
    sides |= dict.fromkeys([f"{side[0]}_lower", f"{side[0]}_upper"], DARK)
    sides[side] = hmpn.Inflow.from_intensity(
        lambda u: np.outer((way * u[axis]) ** 3, [1, 1]), lambda t: 2.0
    )
    frame = lit(hmpn.Model(6, 2), box(*np.roll([40, 2], axis)), [], 4, sides, sigma_a=2)
    mu = np.linspace(0, 1, 2001)[1:]
    passed = 4 * np.pi * np.trapezoid(mu**4 * np.exp(-2 / mu), mu)
    other = side.replace("lower", "upper") if way > 0 else side.replace("upper", "lower")
    assert frame.currents[side][0] == pytest.approx(4 * np.pi / 5)
    assert frame.currents[other][1] == pytest.approx(passed, rel=0.02)


@pytest.mark.parametrize(
    ("model", "light", "message"),
    [
        ((2, 2), lambda: hmpn.Beam("x_lower", 1, (-1, 1)), "does not enter"),
        ((2, 2), lambda: hmpn.Beam("x_lower", 1, (0, 1)), "does not enter"),
        ((2, 2), lambda: hmpn.Beam("z_lower", 1, (0, 0, 1)), "side 'z_lower'"),
        ((2, 2), lambda: hmpn.Beam("left", 1, (1, 0)), "side 'left'"),
        ((2, 2), lambda: hmpn.Beam("x_lower", -1, (1, 0)), "negative"),
        ((2, 2), lambda: hmpn.Beam("x_lower", [1, 2], (1, 0)), "shape"),
        ((2, 2), lambda: hmpn.Beam("x_lower", 1, [1]), "2 or 3 entries"),
        ((2, 2), lambda: hmpn.PointSource((0.5, 0.5), 1), "symmetry"),
        ((2, 3), lambda: hmpn.PointSource((0.5, 0.5, 2), 1), "outside the grid"),
        ((2, 3), lambda: hmpn.PointSource((0.5, 0.5, 0.5), -1), "power must not be negative"),
        ((2, 1, "hmpn", 1, 1, "spherical"), lambda: hmpn.PointSource(0.5, 1), "off the centre"),
        ((2, 1, "hmpn", 1, 1, "spherical"), lambda: hmpn.Beam("x_upper", 1, (-1, 1, 0)), "head on"),
        ((2, 2), lambda: hmpn.Vacuum(), "lights must be"),
    ],
)
def test_a_bad_light_is_named(model, light, message):
    model = hmpn.Model(*model)
    with pytest.raises(hmpn.InputError, match=message):
        controller(model, box(*[4] * model.num_dim), model.isotropic(0), 1, DARK, lights=[light()])
