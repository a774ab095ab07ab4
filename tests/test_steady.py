"""Steady states."""

import numpy as np
import pytest
from helpers import assert_physical, box, command, controller, l1

import hmpn_riemann as hmpn
from hmpn_riemann import exact
from hmpn_riemann.applications import homogeneous_sphere, kobayashi, milne, reed
from hmpn_riemann.scheme import linear

MATTER = hmpn.Material.power_law(1, 1)


def lit(num_dim):
    sides = ["x_lower", "x_upper", "y_lower", "y_upper", "z_lower", "z_upper"][: 2 * num_dim]
    return dict.fromkeys(sides, hmpn.Vacuum()) | {"x_lower": hmpn.Inflow.isotropic(1)}


def problem(shape, medium, boundary=None, degree=3, start=0.0, lights=None, **options):
    model = hmpn.Model(degree, len(shape), **options)
    boundary = boundary or lit(len(shape))
    return controller(
        model, box(*shape), model.isotropic(start), 1.0, boundary, medium=medium, lights=lights
    )


def mean_of_two_steps(claw):
    """The order of the sweeps alternates, and a steady state lies between the two."""
    frame = claw.frame()
    claw.solver.evolve_to_time(claw.solution)
    frame.q[...] = (frame.q + claw.solution.q) / 2
    return frame


def test_hopfs_function_has_its_known_ends():
    surface, _, deep = exact.hopf(np.array([0, 1e-9, 30, 31]))
    assert (surface, deep) == pytest.approx((3**-0.5, 0.7104461), abs=1e-6)


@pytest.mark.parametrize(
    ("depth", "num_cells"),
    [(20, 400), (20, 40), (20, 20), (40, 20), (80, 20), (1e3, 20), (1e5, 20)],
)
def test_milne(depth, num_cells):
    claw = milne.setup(depth=depth, num_cells=num_cells, outdir=None)
    frame = claw.run_to_steady(1e-9)
    assert milne.deep_q(frame) == pytest.approx(0.7104, rel=0.01)
    assert frame.error(milne.reference(frame)["E"]) < 0.005


@pytest.mark.parametrize("depth", [1, 100, 1e6])
def test_a_scatterer_costs_few_steps(depth):
    claw = problem((32, 32), hmpn.Medium(0, depth, 1), hmpn.Vacuum(), degree=4)
    frame = claw.run_to_steady()
    assert claw.solver.status["numsteps"] < 400
    assert sum(out for _, out in frame.currents.values()) == pytest.approx(1, rel=0.01)
    assert abs(frame.ledger.imbalance) < 1e-12
    if depth == 1e6:  # the centre of a square, from the series of Poisson's equation
        assert frame.energy.max() / (3 * depth) == pytest.approx(0.07367, rel=0.005)


DUCT = 30.0 * (np.abs(np.arange(12) - 5.5) > 2) * np.ones((12, 1))
CASES = {
    "duct": ((12, 12), hmpn.Medium(0.05 * DUCT, DUCT), {}),
    "P_N": ((12, 12), hmpn.Medium(0.05 * DUCT, DUCT), {"closure": "pn"}),
    "MP_N": ((20,), hmpn.Medium(1, 9), {"closure": "mpn"}),
    "3D": ((6, 6, 6), hmpn.Medium(1, 5, 1), {}),
    "matter": ((20,), hmpn.Medium(lambda T: 2 / T**3, material=MATTER), {}),
    "forward": ((20,), hmpn.Medium(0.1, 40, anisotropy=hmpn.henyey_greenstein(0.8)), {}),
    "beam": ((12, 12), hmpn.Medium(2, 3, 0, MATTER), {"lights": [hmpn.Beam("y_lower", 1, (1, 2))]}),
    "cylinder": ((10, 10), hmpn.Medium(1, 6, 1), {"geometry": "cylindrical"}),
    "star": (
        (20,),
        hmpn.Medium(4, 4, 0, MATTER),
        {"geometry": "spherical", "lights": [hmpn.PointSource(0, 1)]},
    ),
    "slowed": ((20,), hmpn.Medium(3, 3, 0, MATTER), {"reduced_c": 0.5, "c": 2.0}),
    "periodic": ((20,), hmpn.Medium(0.5, 3, np.arange(20)), {"boundary": hmpn.Periodic()}),
    "closed": (
        (20,),
        hmpn.Medium(5, 0, 0, MATTER, np.arange(20) / 10),
        {"boundary": hmpn.Reflective(), "start": 0.1},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_it_equals_the_end_of_a_long_run(name):
    shape, medium, options = CASES[name]
    claw, long = (problem(shape, medium, **options) for _ in range(2))
    frame = claw.run_to_steady()
    long.tfinal = 6000 * long.solver.dt
    long.run()
    later = mean_of_two_steps(long)
    # In a run, the skins of the duct lag behind currents that alternate with the sweeps' order.
    assert l1(frame.energy, later.energy) < (5e-4 if name in ("duct", "P_N") else 1e-4)
    # A cell's T^4 is held to 100 times the tolerance.
    assert frame.temperature == pytest.approx(later.temperature, rel=2.5e-3)
    assert claw.solver.status["numsteps"] < 600
    if name != "P_N":
        assert_physical(frame.q, len(shape))


def test_multigrid_equals_the_factorisation(monkeypatch):
    def energy():
        sigma = np.where(np.indices((9, 10, 8))[1] % 5, 1e3, 3.0)
        return problem((9, 10, 8), hmpn.Medium(0, sigma), degree=1).run_to_steady().energy

    direct = energy()
    monkeypatch.setattr(linear, "MOST_DIRECT", (0,) * 4)
    assert l1(energy(), direct) < 2e-4


@pytest.mark.parametrize(("application", "limit"), [(reed, 0.03), (homogeneous_sphere, 0.02)])
def test_the_applications(application, limit):
    frame = application.setup(outdir=None).run_to_steady(1e-3)
    assert frame.error(application.reference(frame)) < limit


@pytest.mark.parametrize("scattering", [False, True])
def test_ordinary_steps_stay_at_the_steady_state_of_kobayashi(scattering):
    claw = kobayashi.setup(num_cells=10, degree=3, scattering=scattering, outdir=None)
    steady = claw.run_to_steady(5e-4)
    claw.solver.evolve_to_time(claw.solution, steady.t + 400 * claw.solver.ordinary_step())
    assert l1(mean_of_two_steps(claw).energy, steady.energy) < 5e-4


@pytest.mark.parametrize(
    ("medium", "options"),
    [
        (hmpn.Medium(0, 1, 1), {"boundary": hmpn.Reflective()}),
        (hmpn.Medium(1, 1, 1, MATTER), {"boundary": hmpn.Periodic()}),
        (hmpn.Medium(0, 1, 1), {"boundary": hmpn.Infinite()}),
        (None, {"boundary": hmpn.Reflective(), "lights": [hmpn.Beam("x_lower", 1, [1])]}),
    ],
)
def test_a_problem_without_a_steady_state_is_refused_and_left_as_it_was(medium, options):
    claw = problem((10,), medium, **options)
    with pytest.raises(hmpn.InputError, match="no steady state"):
        claw.run_to_steady()
    assert not claw.solution.q.any() and claw.solution.t == claw.ledger.source == 0


def test_bad_requests_are_named():
    with pytest.raises(hmpn.InputError, match="functions of time"):
        problem((10,), hmpn.Medium(source=lambda t: 1)).run_to_steady()
    with pytest.raises(hmpn.InputError, match="tolerance"):
        problem((10,), None).run_to_steady(0)


def test_a_tolerance_that_cannot_be_met_is_reported():
    claw = problem((10,), hmpn.Medium(1, 1))
    with pytest.warns(hmpn.InputWarning, match="not reached to the tolerance 1e-30"):
        frame = claw.run_to_steady(1e-30)
    assert l1(frame.energy, problem((10,), hmpn.Medium(1, 1)).run_to_steady().energy) < 1e-4


def test_darkness_is_steady():
    assert not problem((5, 5), hmpn.Medium(1, 0, 0, MATTER), hmpn.Vacuum()).run_to_steady().q.any()


def test_a_run_goes_on_from_the_steady_frame_and_stays_there():
    def setup():
        claw = problem((10,), hmpn.Medium(1e3, 0, 0, hmpn.Material.power_law(1e-3, 1)))
        claw.output_format, claw.tfinal = "hdf5", 50.0
        return claw

    frame = setup().run_to_steady(1e-8)
    assert frame.steady and (hmpn.load_frame().q == frame.q).all()
    claw = setup()
    assert claw.resume() == 1
    claw.run()
    assert l1(claw.frame().energy, frame.energy) < 1e-5


def test_the_command():
    result = command("milne steady=true num_cells=40 check=true")
    assert result.returncode == 0, result.stderr
    assert "reached the steady state" in result.stdout and "Hopf's q" in result.stdout
