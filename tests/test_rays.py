"""Radiances, traced energies, images and spectra."""

import pickle

import numpy as np
import pytest
from helpers import ROOT, box, controller, l1, solve
from rays import SPACES, glowing_body, steady, steady_blocks

import hmpn_riemann as hmpn
from hmpn_riemann.applications import disort, kobayashi, step_cloud, tissue

MIRROR, VACUUM = hmpn.Reflective(), hmpn.Vacuum()


def still(model, domain, boundary=VACUUM, **problem):
    """The first frame. Without scattering, the rays need no more."""
    return controller(model, domain, model.isotropic(0), 1, boundary, **problem).frame()


@pytest.mark.parametrize("case", disort.CASES)
def test_disort(case):
    degree = 11 if case in disort.FLUXES else 7
    frame = disort.setup(degree, case=case, outdir=None).run_to_steady()
    np.testing.assert_allclose(*np.transpose(list(disort.compare(frame).values())), rtol=0.02)


@pytest.mark.parametrize("experiment", [1, 4])
def test_the_step_cloud(experiment):
    frame = step_cloud.setup(experiment=experiment, outdir=None).run_to_steady(1e-3)
    assert max(step_cloud.errors(frame).values()) < 0.015


def test_a_beam_in_tissue():
    frame = tissue.setup(3, outdir=None).run_to_steady(1e-3)
    assert frame.currents["y_lower"][1] == pytest.approx(tissue.REFLECTANCE, rel=0.01)


@pytest.mark.parametrize("problem, scatters, limit", [(2, False, 0.02), (3, True, 0.08)])
def test_kobayashi(problem, scatters, limit):
    claw = kobayashi.setup(problem=problem, scattering=scatters, outdir=None)
    frame = claw.run_to_steady(1e-2) if scatters else claw.frame()
    *_, true, found = zip(*kobayashi.compare(frame, traced=True), strict=True)
    np.testing.assert_allclose(found, true, rtol=limit)


@pytest.mark.parametrize(
    "depth", [0.01, 1, 1000, *(pytest.param(x, marks=pytest.mark.long) for x in (0.3, 3))]
)
def test_the_traced_luminosity_is_what_leaves(depth):
    first = 2000 + 5 * int(10 * depth)
    seeds = [
        seed for seed in range(first, first + len(SPACES)) if SPACES[seed % len(SPACES)][1] < 3
    ]
    assert max(abs(glowing_body(seed, depth)) for seed in seeds) < 0.05


def test_rays_improve_a_random_cavity():
    (own, _), (traced, _) = steady_blocks(2000, 1 << 19)
    assert traced < min(own, 0.03)


def test_the_image_of_a_ball_and_of_a_box():
    medium = hmpn.Medium(2, temperature=(4 * np.pi) ** 0.25)
    ball = still(hmpn.Model(1, 1, geometry="spherical"), box(7), medium=medium)
    picture, extent = ball.image([1], 50)
    x = np.linspace(-0.98, 0.98, 50)
    chords = 2 * np.sqrt(np.maximum(1 - x**2 - x[:, None] ** 2, 0))
    np.testing.assert_allclose(picture, -np.expm1(-2 * chords), atol=1e-9)
    assert extent == pytest.approx((-1, 1, -1, 1))

    domain = box(4, 4, 4)
    corner = hmpn.Medium(source=4 * np.pi * hmpn.box_fraction(domain, [0, 0.5, 0.75], [1, 1, 1]))
    frame = still(hmpn.Model(1, 3), domain, medium=corner)
    np.testing.assert_allclose(
        frame.image([1, 0, 0], 4).radiance, np.outer([0, 0, 0, 1], [0, 0, 1, 1])
    )
    assert frame.spectrum(direction=[1, -2, 3]) == pytest.approx(4 * np.pi / 8, rel=5e-3)


@pytest.mark.parametrize("geometry, num_dim", [("cylindrical", 2), ("cartesian", 3)])
def test_a_mirror_shows_the_whole_object(geometry, num_dim):
    def scene(lower):
        edges = [np.linspace(0, 1, 7)] * (num_dim - 1) + [np.linspace(lower, 1, 7 - 6 * lower)]
        model, domain = hmpn.Model(2, num_dim, geometry=geometry), hmpn.graded_domain(*edges)
        sides = {f"{x}_{end}": VACUUM for x in "xyz"[:num_dim] for end in ("lower", "upper")}
        sides["xyz"[num_dim - 1] + "_lower"] = VACUUM if lower else MIRROR
        heights = (0.4, -0.4)[: 1 - lower]
        lights = [hmpn.PointSource([0.3, 0.6, z] if num_dim == 3 else [0, z], 1) for z in heights]
        medium = hmpn.Medium(1 + domain.grid.p_centers[-1] ** 2, temperature=1)
        frame, way = still(model, domain, sides, medium=medium, lights=lights), (1, 2, -1)[:num_dim]
        energy = frame.traced_energy([0.5, 0.2, 0.1][:num_dim], num_directions=512)
        return [*frame.image(way, 9).radiance.flat, *frame.spectrum(direction=way), energy]

    np.testing.assert_allclose(scene(0), scene(-1), rtol=1e-6, atol=1e-12)


def test_the_uncollided_flux_of_beams_and_of_a_point_source():
    sides = {"x_lower": hmpn.Inflow.beam(2, [1]), "x_upper": MIRROR}
    frame = solve(
        hmpn.Model(1, 1),
        box(5),
        [0, 0],
        0.1,
        sides,
        medium=hmpn.Medium(1),
        lights=[hmpn.Beam("x_lower", 1, (1, 0, 3**0.5))],
    )
    x = frame.centers[0]
    true = sum(E * (np.exp(-x / mu) + np.exp((x - 2) / mu)) for E, mu in [(2, 1), (1, 0.5)])
    np.testing.assert_allclose(frame.traced_energy(), true, rtol=1e-8)
    model, star = hmpn.Model(1, 1, geometry="spherical"), hmpn.PointSource([0], 4 * np.pi)
    frame = still(model, box(5), medium=hmpn.Medium(30), lights=[star])
    np.testing.assert_allclose(frame.traced_energy(), np.exp(-30 * x) / x**2, rtol=1e-8)
    assert frame.spectrum(direction=[1]) == pytest.approx(4 * np.pi * np.exp(-30), rel=1e-8, abs=0)


def test_an_inflow_keeps_its_pattern_and_an_infinite_side_goes_on():
    def pattern(directions):
        return np.outer(2 + directions[0] + directions[1], [1, 2, 3])

    sides = {"x_lower": VACUUM, "x_upper": hmpn.Inflow.from_intensity(pattern)}
    sides |= dict.fromkeys(["y_lower", "y_upper"], hmpn.Infinite())
    frame = still(hmpn.Model(1, 2), box(4, 3), sides, medium=hmpn.Medium(1))
    found = frame.radiance([[-1, -0.6, -0.6], [0, 0.8, -0.8]], [0, 0.5])
    np.testing.assert_allclose(found, [2, 2.2, 1.8] * np.exp([-1, -1 / 0.6, -1 / 0.6]), rtol=0.015)


def saved_scene(tfinal, outdir="out"):
    """It has all that format 4 has added."""
    model, edges = hmpn.Model(2, 2, groups=hmpn.Groups([0, 2, np.inf])), np.linspace(0, 1, 7) ** 1.5
    domain = hmpn.graded_domain(edges, edges)
    sigma = 1 + 100 * hmpn.box_fraction(domain, [edges[4], 0], [1, 1])
    phase = {"anisotropy": hmpn.henyey_greenstein(0.5), "delta_m": True}
    medium = hmpn.Medium(
        hmpn.Means(2, 1), sigma, hmpn.PerGroup([1, 0]), hmpn.Material.power_law(1, 1), **phase
    )
    lights = [hmpn.Beam("x_lower", hmpn.PerGroup([0, 1]), (2, 1))]
    claw = controller(
        model, domain, model.isotropic(0), tfinal, hmpn.Wall(0.5, 1), medium=medium, lights=lights
    )
    claw.output_format, claw.outdir, claw.num_output_times = "hdf5", outdir, tfinal
    return claw


def measures(frame):
    image = frame.image((-1, 1), 8, by_group=True).radiance
    return [
        *image.flat,
        *np.ravel(frame.side_flux("y_upper")),
        frame.traced_energy([0.5, 0.5], num_directions=99),
    ]


def test_a_frame_from_a_file_shows_the_same():
    (claw := saved_scene(1)).run()
    (again := saved_scene(2)).resume()
    for frame in hmpn.load_frame("out"), again.frame(), pickle.loads(pickle.dumps(claw.frame())):
        np.testing.assert_allclose(measures(frame), measures(claw.frame()), rtol=1e-13)


def test_a_stored_frame_of_format_4_opens_and_resumes():
    stored, claw = hmpn.load_frame(ROOT / "tests" / "format_4"), saved_scene(1)
    claw.run()
    np.testing.assert_allclose(measures(stored), measures(claw.frame()), rtol=0.05)
    (again := saved_scene(2, ROOT / "tests" / "format_4")).resume()
    again.output_format = None
    again.run()
    assert abs(again.ledger.imbalance) < 1e-12


def test_radiances_are_never_negative():
    model, medium = hmpn.Model(3, 2, "pn"), hmpn.Medium(0, 20, anisotropy=[1, 0.9, 0.8, 0.7])
    initial = model.beam(1.0 * (np.arange(144).reshape(12, 12) == 77), (1, 0))
    frame = solve(model, box(12, 12), initial, 0.1, VACUUM, medium=medium)
    found = frame.radiance(np.random.default_rng(0).normal(size=(3, 50)), frame.centers)
    assert frame.energy.min() < 0 and found.shape == (50, 12, 12) and 0 <= found.min() < found.max()


def test_the_limb_of_a_thick_atmosphere_darkens():
    sides = {"x_lower": hmpn.Inflow.isotropic(1), "x_upper": VACUUM}
    frame = steady(hmpn.Model(3, 1), box(10), medium=hmpn.Medium(0, 1e3), boundary=sides)
    mu = np.array([0.2, 0.5, 1])
    found = frame.radiance([mu, np.sqrt(1 - mu**2), 0 * mu], [1]) / frame.currents["x_upper"][1]
    # Chandrasekhar's H function for conservative scattering.
    assert l1(found, np.array([1.45035, 2.01278, 2.90781]) * 3**0.5 / (4 * np.pi)) < 0.03


def test_bad_requests_get_clear_answers():
    model = hmpn.Model(1, 2)
    mirrors, old = still(model, box(4, 4), MIRROR), hmpn.load_frame(ROOT / "tests" / "format_3")
    requests = {
        "never ends": lambda: mirrors.radiance([1, 0.3], [0.5, 0.5]),
        "point .* never ends": mirrors.traced_energy,
        r"\[0.5, 1.1\] lies outside the grid": lambda: mirrors.radiance([1, 0], [0.5, 1.1]),
        "must not be zero": lambda: mirrors.radiance([0, 0], [0.5, 0.5]),
        "sees nothing": lambda: mirrors.image([1, 0]),
        "pixels": lambda: still(model, box(4, 4)).image([1, 0], 0),
        "did you mean 'x_upper'": lambda: mirrors.side_flux("xupper"),
        "side_flux needs .* before format 4": lambda: old.side_flux("x_lower"),
        "radiance needs": lambda: old.radiance([1], [0.5]),
    }
    for message, request in requests.items():
        with pytest.raises(hmpn.InputError, match=message):
            request()
    faint = still(model, box(4, 4), MIRROR, medium=hmpn.Medium(1e-7, temperature=1))
    assert faint.traced_energy([0.3, 0.3], num_directions=64) == pytest.approx(1, rel=1e-6)
