"""Grey walls, and the fluxes along the sides."""

import numpy as np
import pytest
from helpers import box, controller, l1, solve
from rays import SPACES, between_walls, steady

import hmpn_riemann as hmpn
from hmpn_riemann.applications import furnace

# M. A. Heaslet and R. F. Warming (1965): the flux between black plates in radiative equilibrium.
PLATES = {0: 1.0, 0.1: 0.9157, 1: 0.5534, 5: 0.2077}


@pytest.mark.parametrize("depth", PLATES)
@pytest.mark.parametrize("emissivity", [1, 0.5, 0.1])
def test_grey_plates(depth, emissivity):
    medium = hmpn.Medium(depth, material=hmpn.Material.power_law(1, 4))
    walls = {"x_lower": hmpn.Wall(emissivity, 1), "x_upper": hmpn.Wall(emissivity)}
    frame = steady(hmpn.Model(6, 1, a=4), box(40), medium=medium, boundary=walls)
    incoming, outgoing = frame.side_flux("x_upper")
    true = 1 / (1 / PLATES[depth] + 2 / emissivity - 2)
    assert outgoing - incoming == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize("opacity, emissivity", [(0.1, 1), (10, 1), (1, 1), (1, 0.5), (1, 0.1)])
def test_the_flux_along_the_walls_of_a_furnace(opacity, emissivity):
    frame = furnace.setup(
        5, 20, opacity=opacity, emissivity=emissivity, outdir=None
    ).run_to_steady()
    incoming, outgoing = frame.side_flux("y_lower")
    assert l1(outgoing, furnace.incident_flux(opacity, emissivity, frame.edges[0])) < 0.015
    np.testing.assert_allclose(incoming, (1 - emissivity) * outgoing, atol=1e-14)
    assert (incoming.mean(), outgoing.mean()) == pytest.approx(frame.currents["y_lower"])


def test_the_flux_across_an_empty_box():
    walls = {f"{x}_{end}": hmpn.Wall() for x in "xyz" for end in ("lower", "upper")}
    walls["x_lower"] = hmpn.Wall(1, 1)
    frame = steady(hmpn.Model(5, 3, a=4), box(12, 12, 12), 1e-2, boundary=walls)
    s = frame.centers[1][0, :, 0]

    def corner(a, b):
        return sum(x / np.hypot(1, x) * np.arctan(y / np.hypot(1, x)) for x, y in [(a, b), (b, a)])

    view_factor = (corner(s, s) + 2 * corner(s, 1 - s) + corner(1 - s, 1 - s)) / (2 * np.pi)
    assert l1(np.diag(frame.side_flux("x_upper")[1]), view_factor) < 0.06


@pytest.mark.parametrize("closure", ["hmpn", "pn"])
@pytest.mark.parametrize("geometry, num_dim", SPACES)
def test_walls_at_one_temperature_keep_the_equilibrium(geometry, num_dim, closure):
    rng, groups = np.random.default_rng(num_dim), hmpn.Groups([0, 3, np.inf])
    model, shape = hmpn.Model(3, num_dim, closure, geometry=geometry, groups=groups), [6] * num_dim
    wall = hmpn.Wall(hmpn.PerGroup([rng.random(shape[1:]), 0]), 1.5)
    medium = hmpn.Medium(10 ** rng.uniform(-1, 3, shape), 1, 0, hmpn.Material.power_law(1, 1), 1.5)
    frame = solve(model, box(*shape), model.blackbody(1.5), 2, wall, medium=medium)
    np.testing.assert_allclose(frame.energy, 1.5**4, rtol=1e-6)
    np.testing.assert_allclose(frame.side_flux("x_upper"), 1.5**4 / 4, rtol=1e-6)
    np.testing.assert_allclose(frame.traced_energy(num_directions=64), 1.5**4, rtol=1e-5)


def test_a_sample_of_the_random_slabs():
    assert max(map(between_walls, range(2000, 2008))) < 0.02


def test_a_white_wall_keeps_all_the_energy_of_a_point_source():
    model, lights = hmpn.Model(2, 2, geometry="cylindrical"), [hmpn.PointSource([0, 0.4], 1)]
    frame = solve(model, box(12, 12), model.isotropic(0), 3, hmpn.Wall(0), lights=lights)
    assert frame.ledger.radiation == pytest.approx(3, rel=1e-12)
    np.testing.assert_allclose(*frame.side_flux("x_upper"), rtol=1e-12)
    with pytest.raises(hmpn.InputError, match="no steady state"):
        steady(model, box(12, 12), boundary=hmpn.Wall(0), lights=lights)


def test_a_wall_that_heats_up_with_implicit_steps():
    model, medium = hmpn.Model(2, 1), hmpn.Medium(3, material=hmpn.Material.power_law(30, 4))
    walls = {"x_lower": hmpn.Wall(0.2, lambda t: 1 + t / 100), "x_upper": hmpn.Wall(0.5)}
    one, other = (
        solve(model, box(30), model.isotropic(0), 300, walls, medium=medium, scheme=scheme)
        for scheme in ("default", "implicit")
    )
    assert other.error(one.energy) < 0.01 and abs(other.ledger.imbalance) < 1e-10
    assert other.side_flux("x_upper") == pytest.approx(one.side_flux("x_upper"), rel=0.02)


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((1.2,), "between 0 and 1"),
        (([0.5, -0.1],), "between 0 and 1: it is -0.1 in cell 1"),
        ((hmpn.PerGroup([0.5, np.nan]),), "finite"),
        ((lambda t: 1,), "must be a number"),
        ((1, -3), "temperature must not be negative"),
        ((hmpn.PerGroup([1, 1]),), "no groups"),
        (([1, 1, 1],), "shape"),
    ],
)
def test_bad_walls_are_refused(arguments, message):
    model = hmpn.Model(1, 2)
    with pytest.raises(hmpn.InputError, match=message):
        controller(model, box(4, 4), model.isotropic(0), 1, hmpn.Wall(*arguments))
