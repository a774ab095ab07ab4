"""Optically thick walls remember their history."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import survey
from helpers import ROOT, box, controller, solve

import hmpn_riemann as hmpn
from hmpn_riemann import exact
from hmpn_riemann.applications import gold_hohlraum
from hmpn_riemann.scheme.slow import implicit

DARK = hmpn.Vacuum()
HISTORIES = {
    "step": lambda t: 1.0,
    "foot and main pulse": lambda t: 0.01 if t < 40 else 1.0,
    "two pulses": lambda t: 1.0 * (t < 10 or t > 50),
    "cooling": lambda t: 1.0 * (t < 30),
}


def wall(n, drive, tfinal, groups=None, sigma_a=300.0, **options):
    """Cold matter with e = 10 T in 0 < x < 2, lit from the left."""
    model = hmpn.Model(3, 1, groups=groups)
    lit = drive if groups is None else hmpn.PerGroup([lambda t: drive(t) / 2] * 2)
    medium = hmpn.Medium(sigma_a, material=hmpn.Material.power_law(10, 1))
    sides = {"x_lower": hmpn.Inflow.isotropic(lit), "x_upper": DARK}
    domain = box(n, upper=2)
    return controller(model, domain, model.isotropic(0), tfinal, sides, medium=medium, **options)


def heat(claw):
    claw.run()
    assert abs(claw.ledger.imbalance) < 1e-11
    return claw.ledger.matter


@pytest.mark.parametrize("delay", [18, 1800])
def test_a_later_start_gives_the_same_answer_later(delay):
    def make(start):
        claw = wall(4, lambda t: 1.0 * (t > start), start + 36)
        claw.solver.dt_max = 0.25
        return claw

    assert heat(make(delay)) == pytest.approx(heat(make(0)), rel=1e-6)


@pytest.mark.parametrize("name", HISTORIES)
def test_a_wall_takes_up_what_a_resolved_one_does(name):
    # Each of the fine cells is one mean free path thick, and has no skin.
    coarse, fine = (heat(wall(n, HISTORIES[name], 60)) for n in (4, 600))
    assert coarse == pytest.approx(fine, rel=0.08)


def test_a_scatterer_that_is_lit_late_takes_up_what_diffusion_does():
    model, lit = hmpn.Model(3, 1), hmpn.Inflow.isotropic(lambda t: 1.0 * (t > 300))
    sides, medium = {"x_lower": lit, "x_upper": DARK}, hmpn.Medium(sigma_s=1000)
    frame = solve(model, box(4, upper=4), model.isotropic(0), 330, sides, medium=medium)
    assert frame.ledger.radiation == pytest.approx(2 * (30 / 3000 / np.pi) ** 0.5, rel=0.05)


def test_groups_of_equal_opacity_give_the_grey_wall():
    drive, groups = HISTORIES["two pulses"], hmpn.Groups.fixed([0.5, 0.5])
    assert heat(wall(4, drive, 60, groups)) == pytest.approx(heat(wall(4, drive, 60)), rel=1e-6)


def test_implicit_steps_heat_a_wall_as_explicit_ones_do(monkeypatch):
    monkeypatch.setattr(implicit, "LEAP_CELLS", 0)
    runs = [wall(4, lambda t: 1.0, 4e3, sigma_a=3e4, scheme=s) for s in ("implicit", "default")]
    assert heat(runs[0]) == pytest.approx(heat(runs[1]), rel=0.03)
    assert runs[0].solver.status["leaps"]


def test_the_gold_hohlraum_follows_a_resolved_wall():
    claw = gold_hohlraum.setup(outdir=None)
    for t, true in gold_hohlraum.RESOLVED.items():
        claw.solver.evolve_to_time(claw.solution, t)
        assert gold_hohlraum.cavity_temperature(claw.frame()) == pytest.approx(true, rel=0.02)


@pytest.mark.parametrize("depth", [0.3, 1, 2, 8, 30])
@pytest.mark.parametrize(("albedo", "cosine"), [(0.2, 0.2), (0.2, 1), (0.9, 0.5)])
def test_a_beam_is_reflected_with_the_true_albedo(albedo, cosine, depth):
    model, n = hmpn.Model(7, 1), max(int(12 / depth), 3)
    frame = solve(
        model,
        box(n, upper=n),
        model.isotropic(0),
        300 / depth + 40 / cosine,
        DARK,
        medium=hmpn.Medium(depth * (1 - albedo), depth * albedo),
        lights=[hmpn.Beam("x_lower", 1, (cosine, (1 - cosine**2) ** 0.5, 0))],
    )
    true = exact.slab_shares(n * depth, albedo, cosine)[0]
    assert frame.currents["x_lower"][1] / cosine == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize("seed", [174, 209])
def test_opaque_bodies_in_contact_exchange_heat(seed):
    assert max(survey.errors(seed)[:2]) < 0.25


def saved_wall(tfinal, outdir):
    claw = wall(4, HISTORIES["cooling"], tfinal, hmpn.Groups.fixed([0.5, 0.5]))
    claw.output_format, claw.outdir, claw.num_output_times = "hdf5", outdir, tfinal // 20
    return claw


def test_a_restart_keeps_the_skins():
    whole, rest = saved_wall(60, "whole"), saved_wall(60, "parts")
    whole.run()
    saved_wall(20, "parts").run()
    rest.resume()
    rest.run()
    np.testing.assert_allclose(rest.solution.q, whole.solution.q, rtol=1e-12, atol=1e-30)


def test_a_stored_frame_of_format_3_opens_and_resumes():
    shutil.copytree(ROOT / "tests" / "format_3", "old")
    frame, claw = hmpn.load_frame(Path("old")), saved_wall(60, "old")
    assert frame.t == 20 and frame.ledger.matter == pytest.approx(frame.field("e").sum() / 2)
    claw.resume()
    # Without its skin, the wall would give back next to nothing.
    assert heat(claw) == pytest.approx(heat(wall(600, HISTORIES["cooling"], 60)), rel=0.08)
