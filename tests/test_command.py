"""The hmpn command, as people type it."""

import fcntl
import os
import pty
import re
import signal
import struct
import subprocess
import sys
import termios
import time
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, command, python

import hmpn_riemann as hmpn
from hmpn_riemann.cli.command import application_names, main

TINY = "lattice degree=2 num_cells=14 num_output_times=2"


def test_alone_it_lists_the_applications(capsys):
    main([])
    listed = capsys.readouterr().out
    assert all(path.stem in listed for path in (ROOT / "applications").glob("[a-z]*.py"))


@pytest.mark.parametrize("name", application_names())
def test_help_gives_each_option_a_default_and_a_purpose(name, capsys):
    main([name, "--help"])
    lines = capsys.readouterr().out.split("defaults:\n")[1].splitlines()
    assert len(lines) >= 15 and all(re.fullmatch(r"  \w+=\S* +\S.*", line) for line in lines)


def test_a_run_ends_with_a_summary(capsys):
    main("gaussian num_cells=40 degree=3 check=true".split())
    summary = capsys.readouterr().out
    for part in [
        "HMP_3 on 40 x 40",
        "ledger",
        "repairs: ",
        "L1 error of E",
        "_output",
        "time: steps",
        "estimated L1 error",
    ]:
        assert part in summary


@pytest.mark.parametrize("outdir", ["my résultats", "2024", "1,5", "a=b", "true"])
def test_input_as_people_type_it(outdir):
    words = "lattice tfinal=.5 closure=PN num_cells=8,4 --degree=2 filter-strength=1. restart=False"
    main([*words.split(), f"outdir={outdir}\r"])
    frame = hmpn.load_frame(outdir)
    assert (frame.t, frame.num_cells, frame.model.name) == (0.5, (8, 4), "P_2")


@pytest.mark.parametrize("text", ["8x4", "[8,4]", "(8, 4)", "8.0,4"])
def test_lists_in_other_spellings(text):
    main([*TINY.split(), "tfinal=0", f"num_cells={text}"])
    assert hmpn.load_frame().num_cells == (8, 4)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("latice", "did you mean 'lattice'"),
        ("lattice degree=0", "degree"),
        ("lattice degree=2.5", "degree"),
        ("lattice degree=9999", "degree.*16"),
        ("lattice degree", "degree needs a value"),
        ("lattice tfinal=-1", "tfinal"),
        ("lattice tfinal=nan", "tfinal"),
        ("lattice tfinal=1,5", "tfinal.*point"),
        ("lattice degre=3", "did you mean 'degree'"),
        ("lattice num_cells=1000000", "GB of memory"),
        ("lattice num_cells=4,4,4", "num_cells"),
        ("lattice num_cells=0", "num_cells"),
        ("lattice num_output_times=0", "num_output_times"),
        ("lattice restart=maybe", "restart"),
        ("lattice scheme=2", "scheme"),
        ("lattice outdir=none htmlplot=true", "outdir"),
        ("lattice num_cells=7 outdir=file/below", "output folder file/below"),
        ("inflow cosine=2", "cosine"),
        ("gaussian num_cells=9 sigma_s=lots", "sigma_s"),
    ],
)
def test_bad_input_gets_one_line(line, message, capsys):
    Path("file").touch()
    with pytest.raises(SystemExit, match="2"):
        main(line.split())
    assert re.fullmatch(f"hmpn: error: .*{message}.*\n", capsys.readouterr().err)


def test_running_out_of_memory_names_the_cause(monkeypatch, capsys):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr("hmpn_riemann.applications.lattice.medium", exhausted)
    with pytest.raises(SystemExit, match="2"):
        main(TINY.split())
    assert capsys.readouterr().err == "hmpn: error: out of memory\n"


def test_without_petsc_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "petsc4py.PETSc", None)
    with pytest.raises(SystemExit):
        main(["lattice", "use_petsc=true"])
    assert "pip install" in capsys.readouterr().err


def test_a_restart_with_another_application_is_refused(capsys):
    main("gaussian num_cells=9 tfinal=0.1".split())
    with pytest.raises(SystemExit):
        main("bilateral num_cells=9 restart=True".split())
    assert "problem is gaussian there and bilateral here" in capsys.readouterr().err


def test_a_restart_with_no_frames_says_so_and_starts(capsys):
    main([*TINY.split(), "restart=true"])
    assert "no frame" in capsys.readouterr().err and hmpn.load_frame().t == 3.2


def test_an_application_runs_as_a_script_and_leaves_no_log():
    result = python(ROOT / "applications" / "lattice.py", *TINY.split()[1:])
    assert result.returncode == 0, result.stderr
    assert os.listdir() == ["_output"]


@pytest.mark.parametrize(("how", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_run_can_be_resumed(how, status):
    line = "lattice degree=2 num_cells=70 tfinal=20 num_output_times=100"
    run = subprocess.Popen(
        [sys.executable, "-m", "hmpn_riemann", *line.split()], stderr=subprocess.PIPE
    )
    while run.poll() is None and not Path("_output/claw0003.hdf").exists():
        time.sleep(0.002)
    run.send_signal(how)
    assert b"Traceback" not in run.communicate()[1] and run.returncode == status
    assert hmpn.load_frame().t < 20
    assert command(line, "restart=true").returncode == 0
    main([*line.split(), "outdir=whole"])
    np.testing.assert_allclose(
        hmpn.load_frame(number=100).q, hmpn.load_frame("whole").q, atol=1e-13
    )


def test_a_progress_bar_shows_on_a_terminal_only():
    assert "%|" not in command(TINY).stderr
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    command(TINY, capture_output=False, stderr=theirs)
    assert b"100%|" in os.read(ours, 10**5)
    os.close(ours)
    os.close(theirs)


def test_importing_and_a_model_leave_pyclaw_alone():
    code = "import sys, hmpn_riemann as h; h.Model(4, 2).beam(1, (1, 0)); print(*sys.modules)"
    modules = python("-c", code).stdout.split()
    assert "hmpn_riemann.problem.model" in modules and not {"clawpack", "numba"} & set(modules)
    assert not os.listdir()
