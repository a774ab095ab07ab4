"""Grids whose cells differ in width."""

import copy
import pickle

import numpy as np
import pytest
from blocks import distances, random_blocks
from clawpack import pyclaw
from helpers import box, controller, l1, solve
from scipy.interpolate import CubicSpline
from scipy.special import expn, roots_sh_legendre

import hmpn_riemann as hmpn
from hmpn_riemann import exact
from hmpn_riemann.applications import disk, dust_shell, extended_atmosphere
from hmpn_riemann.scheme import threads

WIDTH = 0.35
LIT = {"x_lower": hmpn.Inflow.isotropic(4), "x_upper": hmpn.Vacuum()}


def stretched(n, lower=0.0, upper=1.0, ratio=4.0):
    """The widths vary smoothly and periodically by this ratio."""
    s = np.linspace(0, 1, n + 1)
    return lower + (upper - lower) * (
        s + (ratio - 1) / (ratio + 1) * np.sin(2 * np.pi * s) / (2 * np.pi)
    )


def diffuse_share(depth, albedo):
    cosines, weights = roots_sh_legendre(6)
    return 2 * (weights * cosines) @ [exact.slab_shares(depth, albedo, mu)[1] for mu in cosines]


def steady(model, domain, boundary, tolerance=1e-4, **options):
    claw = controller(model, domain, model.isotropic(0), None, boundary, **options)
    return claw.run_to_steady(tolerance), claw.solver.status["numsteps"]


def test_a_scattering_pulse_is_of_second_order():
    fine = np.linspace(-3, 3, 121)
    truth = exact.gaussian_pulse([fine] * 2, WIDTH, 1.0, 1.0)

    def error(n):
        model, domain = hmpn.Model(6, 2), hmpn.graded_domain(*[stretched(n, -3, 3)] * 2)
        initial = model.isotropic(exact.gaussian_averages(hmpn.cell_edges(domain), WIDTH))
        frame = solve(model, domain, initial, 1.0, hmpn.Vacuum(), medium=hmpn.Medium(sigma_s=1))
        # The exact cell means come from the integral over a fine, uniform grid.
        means = truth
        for axis, edges in enumerate(frame.edges):
            sums = CubicSpline(fine, np.insert(np.cumsum(means, axis), 0, 0, axis), axis)
            means = np.diff(sums(edges), axis=axis) * (fine[1] - fine[0]) / frame._grid.widths[axis]
        return frame.error(means)

    errors = error(32), error(64)
    assert errors[1] < 0.015 and errors[0] / errors[1] > 3.3


@pytest.mark.parametrize("closure", ["hmpn", "mpn", "pn"])
@pytest.mark.parametrize(
    "geometry, num_dim",
    [("cartesian", 1), ("cartesian", 2), ("cartesian", 3), ("spherical", 1), ("cylindrical", 2)],
)
def test_uniform_radiation_and_a_beam_stay_as_they_are(geometry, num_dim, closure):
    rng, model = np.random.default_rng(num_dim), hmpn.Model(3, num_dim, closure, geometry=geometry)
    domain = hmpn.graded_domain(*(np.cumsum([0, *rng.uniform(1, 10, 7)]) for _ in range(num_dim)))
    state, sides = model.isotropic(2), hmpn.Reflective()
    if geometry == "cartesian":
        state, sides = state + model.beam(1, rng.normal(size=num_dim)), hmpn.Periodic()
    frame = solve(model, domain, state, 20, sides)
    np.testing.assert_allclose(
        np.moveaxis(frame.q, 0, -1) - state, 0, atol=1e-6 if geometry != "cartesian" else 1e-12
    )


@pytest.mark.parametrize("is_steady", [False, True])
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("depth, albedo", [(0.3, 1), (3, 1), (3, 0.5), (30, 1), (300, 1)])
def test_a_jump_in_width_is_no_surface(depth, albedo, way, is_steady):
    edges = np.cumsum([0, *([1] * 100 + [10] * 10)[::way]]) / 200
    model, domain = hmpn.Model(7, 1), hmpn.graded_domain(edges)
    medium = hmpn.Medium(depth * (1 - albedo), depth * albedo)
    truth = 4 / 3 / (depth + 1.4209) if depth > 10 else diffuse_share(depth, albedo)
    if is_steady:
        frame = steady(model, domain, LIT, medium=medium)[0]
    else:
        scheme = "implicit" if depth > 10 else "default"
        frame = solve(
            model, domain, model.isotropic(0), 30 + 5 * depth, LIT, medium=medium, scheme=scheme
        )
    assert frame.currents["x_upper"][1] == pytest.approx(truth, rel=0.03)
    assert abs(frame.ledger.imbalance) < 1e-10


@pytest.mark.parametrize("is_steady", [False, True])
@pytest.mark.parametrize(
    "geometry, num_dim", [("spherical", 1), ("cylindrical", 2), ("cartesian", 3)]
)
def test_a_point_source_in_an_absorber(geometry, num_dim, is_steady):
    model = hmpn.Model(1, num_dim, geometry=geometry)
    x = np.sinh(np.linspace(0, 3, 25)) / np.sinh(3)
    domain, options = hmpn.graded_domain(*[x] * num_dim), {"medium": hmpn.Medium(sigma_a=3)}
    options["lights"] = [hmpn.PointSource([0] * num_dim, 4 * np.pi)]
    if is_steady:
        frame = steady(model, domain, hmpn.Vacuum(), **options)[0]
    else:
        frame = solve(model, domain, model.isotropic(0), 2.5, hmpn.Vacuum(), **options)
    r = np.sqrt(sum(each**2 for each in frame.centers))
    errors = np.abs(frame.direct * r**2 * np.exp(3 * r) - 1)[r > 0.1]
    assert errors.mean() < 0.03 and errors.max() < 0.12
    assert abs(frame.ledger.imbalance) < 1e-10


@pytest.mark.parametrize("is_steady", [False, True])
def test_a_slanting_beam_that_scatters_forward_is_as_on_a_uniform_grid(is_steady):
    def currents(domain):
        model, sides = hmpn.Model(3, 2), dict.fromkeys(["y_lower", "y_upper"], hmpn.Periodic())
        sides |= dict.fromkeys(["x_lower", "x_upper"], hmpn.Vacuum())
        options = {"lights": [hmpn.Beam("x_lower", 1, [1, 1])], "filter_strength": 1}
        options["medium"] = hmpn.Medium(0.5, 3, anisotropy=hmpn.henyey_greenstein(0.5))
        if is_steady:
            return steady(model, domain, sides, **options)[0].currents
        return solve(model, domain, model.isotropic(0), 12, sides, **options).currents

    ours, truth = (
        currents(hmpn.graded_domain(stretched(30), stretched(5, ratio=2))),
        currents(box(80, 1)),
    )
    for side in ("x_lower", "x_upper"):
        assert ours[side] == pytest.approx(truth[side], rel=0.02)


def test_the_cost_of_a_search_hardly_grows_with_the_ratio_of_the_widths():
    for decades in (1, 4, 8):
        domain = hmpn.graded_domain(np.append(0, np.geomspace(10.0**-decades, 1, 120)))
        frame, steps = steady(hmpn.Model(7, 1), domain, LIT, medium=hmpn.Medium(sigma_a=1))
        assert frame.currents["x_upper"][1] == pytest.approx(2 * expn(3, 1), rel=0.02)
        assert steps < 1300 + 500 * decades


@pytest.mark.parametrize("family", ["graded", "graded, steady"])
def test_a_sample_of_the_random_blocks(family):
    problems = [random_blocks(seed, family) for seed in range(2000, 2004)]
    errors = [distances(each.solve(4), each.truth(1 << 19).energy)[0] for each in problems]
    assert np.median(errors) < 0.07 and max(errors) < 0.12


def test_the_extended_atmosphere():
    for power in (1.5, 2):
        frame = extended_atmosphere.setup(power=power, outdir=None).run_to_steady()
        assert np.abs(frame.energy / extended_atmosphere.reference(frame) - 1).mean() < 0.01


@pytest.mark.parametrize("case", [0, 4, 5])
def test_the_dust_shells(case):
    power, depth, flux, *truth = dust_shell.DUSTY[case]
    claw = dust_shell.setup(power=power, depth=depth, outdir=None)
    frame = claw.run_to_steady()
    found = dust_shell.temperatures(frame, [1, *dust_shell.RADII])
    np.testing.assert_allclose(found, [800, *truth], rtol=0.04)
    assert frame.currents["x_upper"][1] == pytest.approx(4 * np.pi * flux, rel=2e-3)
    assert claw.solver.status["numsteps"] < 5000


def test_the_disk_on_a_coarse_grid():
    frame = disk.setup(num_cells=(24, 16), outdir=None).run_to_steady(2e-2)
    assert np.abs(disk.temperatures(frame, disk.RADMC[:, 0]) / disk.RADMC[:, 1:] - 1).mean() < 0.07


@pytest.mark.long
def test_the_disk_and_its_spectra():
    frame = disk.setup(outdir=None).run_to_steady(disk.STEADY_TOLERANCE)
    np.testing.assert_allclose(
        disk.temperatures(frame, disk.RADMC[:, 0]), disk.RADMC[:, 1:], rtol=0.12
    )
    spectra = disk.spectra(frame, disk.SPECTRA[:, 0])
    assert max(map(l1, spectra.T, disk.SPECTRA[:, 1:].T)) < 0.12


def heated(domain, tfinal=0.2, **options):
    model = hmpn.Model(2, 2, geometry="cylindrical", groups=hmpn.Groups([0, 2, np.inf]))
    rho = 1 + 200 * hmpn.box_fraction(domain, [0.4, 0.3], [0.7, 0.8])
    medium = hmpn.Medium(lambda T: rho / (0.2 + T), 1, 0, hmpn.Material.power_law(1, 1), 0.3)
    options |= {"medium": medium, "lights": [hmpn.PointSource([0, 0.5], hmpn.PerGroup([1, 2]))]}
    claw = controller(model, domain, model.blackbody(0.3), tfinal, hmpn.Vacuum(), **options)
    claw.output_format, claw.num_output_times = "hdf5", 2
    return claw


EDGES = np.linspace(0, 1, 13) ** 1.5, stretched(10)


def test_frames_restarts_gauges_threads_and_pictures(monkeypatch):
    claw = heated(hmpn.graded_domain(*EDGES))
    claw.solution.state.grid.add_gauges([(0.1, 0.45)])
    claw.solution.state.keep_gauges = True
    twin = copy.deepcopy(claw)
    claw.run()
    frame = hmpn.load_frame()
    np.testing.assert_array_equal(np.concatenate(frame.edges), np.concatenate(EDGES))
    np.testing.assert_allclose(frame.centers, claw.solution.domain.grid.p_centers)
    assert frame.volumes.sum() == pytest.approx(np.pi) and abs(frame.ledger.imbalance) < 1e-13
    gauge = claw.solution.state.gauge_data[0][-1, 1:]
    np.testing.assert_array_equal(gauge, frame.q[(slice(None), *frame.cell_at((0.1, 0.45)))])
    assert b"RectilinearGrid" in hmpn.write_vtk().with_name("claw0002.vtr").read_bytes()
    assert hmpn.plot_frames().exists()

    (claw.folder / "claw0002.hdf").unlink()
    monkeypatch.setattr(threads, "LEAST_SHARE", 20)
    for again in (heated(pickle.loads(pickle.dumps(hmpn.graded_domain(*EDGES))), threads=3), twin):
        again.resume()
        again.output_format = None
        again.run()
        np.testing.assert_array_equal(again.solution.q, frame.q)
    with pytest.raises(hmpn.InputError, match="edges of the cells differ"):
        heated(hmpn.graded_domain(EDGES[0], stretched(10, ratio=3))).resume()


def test_a_script_s_own_mapping_is_the_same_as_the_edges():
    domain = box(12, 10)
    domain.grid.mapc2p = lambda x, y: (x**1.5, np.interp(y, np.linspace(0, 1, 11), EDGES[1]))
    runs = [heated(each) for each in (domain, hmpn.graded_domain(*EDGES))]
    for claw in runs:
        claw.output_format = None
        claw.run()
    np.testing.assert_allclose(*(claw.frame().energy for claw in runs), rtol=1e-9)


def test_even_edges_give_the_uniform_grid():
    model = hmpn.Model(3, 1)
    frames = [
        solve(model, domain, model.isotropic(0), 0.5, LIT, scheme="paper", medium=hmpn.Medium(1, 1))
        for domain in (box(30, upper=3), hmpn.graded_domain(np.arange(31) * 0.1))
    ]
    np.testing.assert_allclose(frames[0].q, frames[1].q, atol=1e-12)


def test_the_error_weighs_each_cell_by_its_size_and_a_check_works():
    model = hmpn.Model(1, 1)
    frame = controller(model, hmpn.graded_domain([0, 1, 10]), model.isotropic([2, 1]), 0).frame()
    assert frame.error([1, 1]) == pytest.approx(0.1)
    estimate = hmpn.estimate_error(extended_atmosphere.setup, steady=True, outdir=None)
    frame = extended_atmosphere.setup(outdir=None).run_to_steady()
    assert 1 / 3 < estimate.total / frame.error(extended_atmosphere.reference(frame)) < 3


@pytest.mark.parametrize(
    "edges, options, message",
    [
        ([[0, 1, 1, 2]], {}, "edges along x must increase, but edge 1"),
        ([[0, 1], [2, 1]], {}, "edges along y must increase"),
        ([[0, np.nan]], {}, "must be finite"),
        ([0, 1, 2], {}, "list of at least two"),
        ([], {}, "1, 2 or 3 axes"),
        ([[-1, 1, 2]], {"geometry": "spherical"}, "negative radius"),
        ([[0, 1, 3]], {"scheme": "paper"}, "not for a graded grid"),
    ],
)
def test_bad_edges_are_refused(edges, options, message):
    model = hmpn.Model(2, 1, geometry=options.get("geometry", "cartesian"))
    with pytest.raises(hmpn.InputError, match=message):
        domain = hmpn.graded_domain(*edges)
        controller(
            model,
            domain,
            model.isotropic(1),
            1,
            hmpn.Vacuum(),
            scheme=options.get("scheme", "default"),
        )


@pytest.mark.parametrize(
    "mapping, message",
    [
        (lambda x, y: (x + 0.1 * y, y), "mixes the axes"),
        (lambda x, y: (x, np.sin(3 * y)), "mapc2p gives along y must increase"),
        (lambda x, y: x, "must return 2 arrays"),
    ],
)
def test_bad_mappings_are_refused(mapping, message):
    model, domain = hmpn.Model(2, 2), pyclaw.Domain([0.0, 0.0], [1.0, 1.0], [5, 6])
    domain.grid.mapc2p = mapping
    with pytest.raises(hmpn.InputError, match=message):
        controller(model, domain, model.isotropic(1), 1)


def test_an_endless_run_names_its_tiny_cell(capsys):
    model = hmpn.Model(2, 1)
    claw = controller(model, hmpn.graded_domain([0, 1, 1 + 1e-9, 2]), model.isotropic(1), 1)
    claw.solver.progress = lambda t: 1 / 0
    with pytest.raises(ZeroDivisionError):
        claw.run()
    notice = capsys.readouterr().err
    assert all(words in notice for words in ("cell 1 along x", "run_to_steady", "implicit"))
