"""What was written for an earlier release goes on working.

`releases` holds each one's public signatures, and the scripts of its manual.
"""

import json
from pathlib import Path

import numpy as np
import pytest
import signatures
from helpers import ROOT, python, run, snippets

import hmpn_riemann as hmpn
from hmpn_riemann.applications import gaussian

FOLDER = ROOT / "tests" / "releases"
PRESENT = {snippets(page) for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
SCRIPTS = {
    script: f"{path.stem} {page}"
    for path in sorted(FOLDER.glob("*_scripts.json"))
    for page, script in json.loads(path.read_text()).items()
    if script not in PRESENT
}
# These take their arguments in more than one way, and have tests of their own below.
SEVERAL_WAYS = {"Frame", "Inflow.incoming"}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*_signatures.json")), ids=lambda p: p.stem)
def test_every_call_of_a_release_still_binds(path):
    present = signatures.public()
    for name, old in json.loads(path.read_text()).items():
        assert name in present
        if old is None or name in SEVERAL_WAYS:
            continue
        before, now = old.split(), present[name].split()
        required = {each for each in now if each[-1] != "=" and (each[0] != "*" or ":" in each)}
        assert required <= set(before), name
        before, now = ([each.rstrip("=") for each in words] for words in (before, now))
        positional = [each for each in before if each[0] != "*"]
        assert now[: len(positional)] == positional, name
        assert {each.removeprefix("*:") for each in before} <= {
            e.removeprefix("*:") for e in now
        }, name


@pytest.mark.parametrize("script", SCRIPTS, ids=SCRIPTS.values())
def test_a_script_of_an_earlier_manual_runs(script):
    Path("script.py").write_text(script)
    result = python("script.py")
    assert result.returncode == 0, result.stderr


def test_an_inflow_takes_a_side_or_an_axis_and_an_end():
    model, beam = hmpn.Model(2, 2), hmpn.Inflow.beam(1, (0.6, -0.8))
    truth = 0.8 * model.beam(1, (0.6, 0.8))
    for found in [
        beam.incoming(model, 1, True),
        beam.incoming(model, axis=1, upper=True),
        beam.incoming(model, side=(1, True)),
    ]:
        np.testing.assert_allclose(found, truth, atol=1e-15)
    assert hmpn.Inflow.isotropic(1).incoming(model, 0, False)[0] == pytest.approx(0.25)


def test_a_frame_is_made_from_the_fields_of_either_release():
    frame = run(gaussian, degree=1, num_cells=4)
    grid = "model t lower upper num_cells ledger parameters"
    for names in [
        f"{grid} q medium",
        f"{grid} start group_currents surroundings lights steady q medium",
    ]:
        values = {name: getattr(frame, name) for name in names.split()}
        for made in (hmpn.Frame(**values), hmpn.Frame(*values.values())):
            assert (made.energy == frame.energy).all() and made.medium is frame.medium
    with pytest.raises(TypeError):
        hmpn.Frame(frame.model)
