"""scheme="implicit", and a reduced speed of light."""

import numpy as np
import pytest
from helpers import assert_physical, box, command, controller, l1, rough_state, solve
from scipy.integrate import solve_ivp

import hmpn_riemann as hmpn
from hmpn_riemann.applications import crooked_pipe, marshak
from hmpn_riemann.scheme.slow import implicit

MATTER = hmpn.Material.power_law(3, 1)


@pytest.fixture(autouse=True)
def leaps_on_small_grids(monkeypatch):
    """On so few cells, explicit steps would mostly be chosen for being cheaper."""
    monkeypatch.setattr(implicit, "LEAP_CELLS", 0)


def problem(shape, medium, tfinal, scheme="implicit", outside=1.0, lights=None, **options):
    model = hmpn.Model(3, len(shape), **options)
    names = ["x_lower", "x_upper", "y_lower", "y_upper", "z_lower", "z_upper"][: 2 * len(shape)]
    sides = dict.fromkeys(names, hmpn.Vacuum()) | {"x_upper": hmpn.Inflow.isotropic(outside)}
    more = {"medium": medium, "scheme": scheme, "lights": lights}
    return controller(model, box(*shape), model.isotropic(0), tfinal, sides, **more)


def test_a_marshak_wave_of_a_hundred_million_steps():
    claw = marshak.setup(
        scheme="implicit", opacity=3e5, heat_capacity=4.5, tfinal=1.8e6, outdir=None
    )
    status, frame = claw.run(), claw.frame()
    assert status["leaps"] < 1000 and status["ordinary_steps"] < 10_000
    assert frame.error(marshak.reference(frame)["temperature"], "temperature") < 0.05
    assert abs(frame.ledger.imbalance) < 1e-13


def test_a_mode_decays_at_the_rate_of_diffusion():
    model, sigma = hmpn.Model(2, 1), 1e8
    tfinal, wave = 3 * sigma / (2 * np.pi) ** 2, np.cos(2 * np.pi * (np.arange(64) + 0.5) / 64)
    medium = hmpn.Medium(sigma_s=sigma)
    frame = solve(
        model, box(64), model.isotropic(1 + wave), tfinal, medium=medium, scheme="implicit"
    )
    assert l1(frame.energy - 1, wave / np.e) < 0.005
    assert frame.ledger.radiation == pytest.approx(1, abs=1e-14)


def test_thin_matter_cools_as_its_equation_says():
    medium = hmpn.Medium(1e-6, 0, 0, hmpn.Material.power_law(1, 1), 1.0)
    claw = problem((8,), medium, 1e7, outside=0.0)
    claw.run()
    truth = solve_ivp(lambda t, T: -1e-6 * T**4, (0, 1e7), [1.0], rtol=1e-9).y[0, -1]
    assert claw.frame().temperature == pytest.approx(truth, rel=0.01)


WALLS = np.where(np.abs(np.arange(10) - 4.5) > 2, 500.0, 0.5) * np.ones((10, 1))
CASES = {
    "pipe": ((10, 10), hmpn.Medium(WALLS, 0, 0, MATTER, 0.1), {}),
    "P_N": ((16,), hmpn.Medium(200, 0, 0, MATTER), {"closure": "pn"}),
    "MP_N": ((16,), hmpn.Medium(0.01, 900), {"closure": "mpn"}),
    "3D": ((5, 5, 5), hmpn.Medium(0, 3e3), {}),
    "sphere": ((16,), hmpn.Medium(lambda T: 50 / T**3, 0, 0, MATTER), {"geometry": "spherical"}),
    "cylinder": ((8, 8), hmpn.Medium(300, 0, 0, MATTER), {"geometry": "cylindrical"}),
    "beam": (
        (16,),
        hmpn.Medium(lambda T: 4 / (0.2 + T), 5, 0, hmpn.Material.power_law(300, 1)),
        {"outside": 0.0, "lights": [hmpn.Beam("x_lower", 1, (1, 1, 0))]},
    ),
    "swell": ((16,), hmpn.Medium(0, 500), {"outside": lambda t: 1.2 + np.sin(t / 100)}),
    "switch": ((16,), hmpn.Medium(0, 2e3, lambda t: 1.0 * (40 < t < 90)), {"outside": 0.0}),
    "slowed": ((16,), hmpn.Medium(200, 0, 0, MATTER), {"c": 4.0, "a": 0.25, "reduced_c": 1.0}),
}


@pytest.mark.parametrize("name", CASES)
def test_it_equals_the_ordinary_scheme(name):
    shape, medium, options = CASES[name]
    claw, plain = (problem(shape, medium, 400.0, s, **options) for s in ("implicit", "default"))
    status, steps = claw.run(), plain.run()["numsteps"]
    frame, truth = claw.frame(), plain.frame()
    assert status["leaps"] > 5 and status["ordinary_steps"] < steps / 2
    assert frame.t == 400 and abs(frame.ledger.imbalance) < 1e-13
    assert l1(frame.energy, truth.energy) < 0.015
    assert frame.ledger.matter == pytest.approx(truth.ledger.matter, rel=0.015)
    assert frame.ledger.source == pytest.approx(truth.ledger.source, rel=1e-6)
    if name != "P_N":
        assert_physical(frame.q, len(shape))
        assert frame.q[-1].min() >= 0 or medium.material is None


def test_a_front_in_a_vacuum_gets_ordinary_steps():
    claw, plain = (problem((400,), None, 0.9, scheme) for scheme in ("implicit", "default"))
    assert claw.run()["leaps"] == 0
    plain.run()
    assert l1(claw.solution.q[0], plain.solution.q[0]) < 1e-3


@pytest.mark.parametrize("seed", range(4))
def test_any_start_and_medium_stay_physical(seed):
    rng, model = np.random.default_rng(seed), hmpn.Model(2, 2)
    sigma_a, sigma_s, capacity = 10 ** rng.uniform(-3, 6, (3, 6, 5))
    medium = hmpn.Medium(sigma_a, sigma_s, 0, hmpn.Material.power_law(capacity, 1))
    start = rough_state(model, (6, 5), seed)
    frame = solve(model, box(6, 5), start, 2e3, hmpn.Reflective(), medium=medium, scheme="implicit")
    assert_physical(frame.q, 2)
    assert frame.q[-1].min() >= 0 and abs(frame.ledger.imbalance) < 1e-12


def test_a_restart_takes_the_same_steps():
    def setup(tfinal, count, outdir):
        claw = problem((16,), hmpn.Medium(1e3, 0, 0, MATTER), tfinal)
        claw.output_format, claw.outdir, claw.num_output_times = "hdf5", outdir, count
        return claw

    setup(4e3, 4, "whole").run()
    setup(2e3, 2, "broken").run()
    claw = setup(4e3, 4, "broken")
    claw.resume()
    claw.run()
    assert (claw.solution.q == hmpn.load_frame("whole").q).all()


def test_an_error_within_a_step_leaves_a_whole_one():
    calls = iter(range(50))

    def opacity(T):
        return 1e3 + 0 * T + 0 * (next(calls) if status.get("leaps") else 0)

    status = {}
    claw = problem((16,), hmpn.Medium(opacity, 0, 0, MATTER), 1e5)
    status = claw.solver.status
    with pytest.raises(StopIteration):
        claw.run()
    assert claw.solver.status["leaps"] > 0 and abs(claw.ledger.imbalance) < 1e-13


def test_dt_max_bounds_the_leaps_and_what_cannot_work_is_refused():
    claw = problem((8,), hmpn.Medium(0, 1e4), 1e3)
    claw.solver.dt_max = 20.0
    assert 10 < claw.run()["dtmax"] <= 20
    claw = problem((8,), None, 1.0)
    claw.solver.step_source = lambda solver, state, dt: None
    with pytest.raises(hmpn.InputError, match="step_source"):
        claw.run()


def test_the_crooked_pipe_on_coarse_cells():
    def temperatures(scheme):
        claw = crooked_pipe.setup(num_cells=(8, 28), tfinal=60, scheme=scheme, outdir=None)
        claw.run()
        return [np.loadtxt(path)[-1, 1] for path in sorted(claw.folder.glob("_gauges/*"))]

    found = temperatures("implicit")
    assert len(found) == 5 and found == pytest.approx(temperatures("default"), abs=0.01)


def test_reduced_c_slows_the_front_and_keeps_the_emission():
    def frame(tfinal, medium, **options):
        claw = problem((40,), medium, tfinal, "default", **options)
        claw.run()
        return claw.frame()

    hot = hmpn.Medium(1, 1, temperature=1)
    slow, true = frame(2.0, hot, c=3.0, reduced_c=0.3), frame(0.2, hot, c=3.0)
    assert slow.q == pytest.approx(true.q, abs=1e-12)
    assert slow.ledger.misplaced == pytest.approx(slow.ledger.radiation - true.ledger.radiation)
    heavy = hmpn.Medium(3, 0, 0, MATTER)
    slow, true = frame(1.0, heavy, c=300.0, reduced_c=100.0), frame(1.0, heavy, c=300.0)
    assert l1(slow.temperature, true.temperature) < 0.01
    assert abs(slow.ledger.imbalance) < 1e-12


@pytest.mark.parametrize("value", [0, -1, 2, "slow"])
def test_a_bad_reduced_c_is_named(value):
    with pytest.raises(hmpn.InputError, match="reduced_c"):
        hmpn.Model(1, 1, reduced_c=value)


def test_the_summary_says_what_reduced_c_misplaces():
    assert "reduced_c misplaces" in command("marshak reduced_c=0.1 tfinal=20 outdir=none").stdout


def test_a_very_long_run_says_so_before_its_first_step(capsys):
    claw = problem((10,), None, 1e9, "default")
    claw.solver.before_step = lambda solver, state: 1 / 0
    with pytest.raises(ZeroDivisionError):
        claw.run()
    notice = capsys.readouterr().err
    assert all(word in notice for word in ["1.11e+10 steps", "implicit", "reduced_c", "steady"])
    assert not claw.solution.q.any()
