"""Runs under mpiexec, on this machine."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import parallel_cases
import pytest
from clawpack import pyclaw
from helpers import ROOT, snippets

import hmpn_riemann as hmpn
from hmpn_riemann.cli.command import main

pytestmark = pytest.mark.mpi


def mpiexec(ranks, *arguments, env=None):
    line = ["mpiexec", "--oversubscribe", "-n", str(ranks), sys.executable, *map(str, arguments)]
    return subprocess.run(
        line, capture_output=True, text=True, timeout=400, env=os.environ | (env or {})
    )


def assert_same(folder, other):
    one, two = hmpn.load_frame(folder), hmpn.load_frame(other)
    assert one.t == two.t
    # A gas step has matrix products, whose rounding depends on the number of cells.
    slack = 1e-10 if one.ledger.mass else 1e-12
    np.testing.assert_allclose(one.q, two.q, rtol=0, atol=slack, err_msg=folder)
    np.testing.assert_allclose(one.medium["sigma_a"], two.medium["sigma_a"], rtol=10 * slack)
    for side in one.currents:
        np.testing.assert_allclose(one.side_flux(side), two.side_flux(side), atol=1e-10)
    corner, ways = [x[1] for x in one.edges], [[1, -1], [0.5, -2], [1, 1]]
    np.testing.assert_allclose(*(f.radiance(ways, corner) for f in (one, two)), 1e-7, 1e-12)
    for name in ("initial", "radiation", "matter", "source", "absorbed", "sides"):
        assert getattr(one.ledger, name) == pytest.approx(getattr(two.ledger, name), 1e-14, slack)
    for gauge in Path(folder).glob("_gauges/*"):
        np.testing.assert_allclose(
            np.loadtxt(Path(other, "_gauges", gauge.name)), np.loadtxt(gauge), atol=slack
        )


@pytest.mark.parametrize("ranks", [2, 4])
def test_ranks_equal_the_serial_run_and_resume_from_it(ranks):
    parallel_cases.solve_all(pyclaw, "serial")
    result = mpiexec(ranks, parallel_cases.__file__, "solve_all")
    assert result.returncode == 0, result.stderr
    for name in parallel_cases.CASES:
        assert_same(f"serial/{name}", f"parallel/{name}")

    shutil.rmtree("parallel")
    shutil.copytree("serial", "parallel")
    parallel_cases.resume_all(pyclaw, "serial")
    result = mpiexec(ranks, parallel_cases.__file__, "resume_all")
    assert result.returncode == 0, result.stderr
    for name in parallel_cases.CASES:
        assert_same(f"serial/{name}", f"parallel/{name}")


def test_steady_states_and_long_steps_equal_the_serial_ones():
    parallel_cases.solve_slowly(pyclaw, "serial")
    result = mpiexec(2, parallel_cases.__file__, "solve_slowly")
    assert result.returncode == 0, result.stderr
    limits = {"2D": 1e-6, "3D": 1e-5, "groups": 1e-5, "implicit": 1e-3, "implicit groups": 1e-3}
    for name, limit in limits.items():
        serial, parallel = (hmpn.load_frame(f"{each}/{name}") for each in ("serial", "parallel"))
        assert parallel.error(serial.energy) < limit and abs(parallel.ledger.imbalance) < 1e-12


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ("bad_source", "NaN: it is nan in cell (25, 20)"),
        ("own_error", "some ranks"),
        ("too_many_numbers", "64-bit-indices"),
    ],
)
def test_an_error_on_one_rank_ends_the_run(job, message):
    result = mpiexec(2, parallel_cases.__file__, job)
    assert result.returncode != 0 and message in result.stderr


@pytest.mark.parametrize(
    "line",
    [
        "lattice num_cells=21 htmlplot=true",
        "hohlraum num_cells=26 degree=2",
        "kobayashi num_cells=10 degree=2 tfinal=40 scattering=true",
        "marshak tfinal=2",
        "densmore num_cells=30 num_groups=5 tfinal=0.1",
    ],
)
def test_applications_take_use_petsc(line):
    words = [*line.split(), "num_output_times=1"]
    result = mpiexec(2, "-m", "hmpn_riemann", *words, "use_petsc=true", "outdir=two")
    assert result.returncode == 0 and result.stdout.count("energy ledger") == 1, result.stderr
    main([*words, "outdir=one", "htmlplot=false"])
    assert_same("one", "two")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("reed num_cells=10 use_petsc=true", "ghost width"),
        ("reed num_cells=3 use_petsc=true", "ghost width"),
        ("lattice num_cells=7 use_petsc=true outdir=file/below", "output folder"),
        ("lattice", "use_petsc=true"),
    ],
)
def test_bad_input_under_mpiexec(line, message):
    Path("file").touch()
    result = mpiexec(4, "-m", "hmpn_riemann", *line.split())
    assert result.returncode != 0 and message in result.stderr and "Traceback" not in result.stderr


def test_ranks_that_start_together_share_a_cold_cache():
    with tempfile.TemporaryDirectory() as folder:
        words = "-m hmpn_riemann pulse_3d num_cells=8 degree=1 use_petsc=true".split()
        cold, warm = (mpiexec(2, *words, env={"HMPN_CACHE_DIR": folder}) for _ in range(2))
    assert cold.returncode == warm.returncode == 0
    assert "compiling" in cold.stderr and "compiling" not in warm.stderr


def test_the_script_in_the_manual():
    Path("pulse.py").write_text(snippets(ROOT / "docs" / "parallel.md"))
    result = mpiexec(2, "pulse.py")
    assert result.returncode == 0 and result.stdout.count("imbalance") == 1, result.stderr
