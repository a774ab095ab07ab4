"""Frames, restarts and the output folder."""

import errno
import re
import resource
import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from clawpack import pyclaw
from helpers import ROOT, box, command, controller, python, smooth_state

import hmpn_riemann as hmpn
from hmpn_riemann.applications import lattice


def problem(tfinal, frames, outdir="out", degree=3, shape=(10, 7)):
    """Matter, open sides, and functions of time and temperature."""
    model, domain = hmpn.Model(degree, 2, c=2.0), box(*shape)
    x, y = domain.grid.p_centers
    matter = hmpn.Material.power_law(2, 1)
    medium = hmpn.Medium(lambda T: 1 + T, 3 * y, lambda t: t * x, matter, x, hmpn.rayleigh())
    inflow = hmpn.Inflow.isotropic(lambda t: 1 + t)
    claw = controller(model, domain, smooth_state(model, x, y), tfinal, inflow, medium=medium)
    claw.output_format, claw.outdir, claw.num_output_times = "hdf5", outdir, frames
    return claw


def finished(*arguments, resume=False, **options):
    claw = problem(*arguments, **options)
    if resume:
        claw.resume()
    claw.run()
    return claw


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.hdf")}


def test_a_frame_describes_itself():
    claw, frame = finished(0.2, 2), hmpn.load_frame("out")
    assert (frame.t, frame.model, frame.ledger) == (0.2, hmpn.Model(3, 2, c=2.0), claw.ledger)
    assert frame.row_names[0] == "E" and frame.row_names[-1] == "e"
    np.testing.assert_array_equal(frame.q, claw.solution.q)
    np.testing.assert_allclose(frame.temperature, frame.q[-1] / 2)
    np.testing.assert_allclose(frame.medium["sigma_a"], 1 + frame.temperature)
    np.testing.assert_allclose(frame.medium["source"], 0.2 * frame.centers[0])
    np.testing.assert_allclose(np.trace(frame.pressure), frame.energy)
    assert frame.flux.shape == (2, 10, 7)
    assert frame.intensity([0, 0, 1], [0.55, 0.5]) == pytest.approx(
        frame.intensity([0, 0, 1])[5, 3]
    )


def test_pyclaw_reads_a_frame_exactly():
    claw = finished(0.2, 2)
    solution = pyclaw.Solution(2, path="out", file_format="hdf5", file_prefix="claw")
    np.testing.assert_array_equal(solution.q, claw.solution.q)
    assert solution.t == 0.2 and solution.domain.grid.upper == [1, 1]


def test_other_formats_and_copies_work_as_in_pyclaw():
    claw = problem(0.2, 2)
    claw.output_format, claw.keep_copy = ["hdf5", "ascii"], True
    claw.run()
    np.testing.assert_allclose(pyclaw.Solution(1, path="out").q, claw.frames[1].q, rtol=1e-7)
    np.testing.assert_array_equal(hmpn.load_frame("out", 1).q, claw.frames[1].q)


def test_a_resumed_and_extended_run_equals_the_unbroken_one():
    whole = finished(0.52, 4, "whole")
    finished(0.13, 1)
    first = contents("out")
    resumed = finished(0.52, 4, resume=True)
    np.testing.assert_allclose(resumed.solution.q, whole.solution.q, atol=1e-13)
    assert resumed.ledger.source == pytest.approx(whole.ledger.source, rel=1e-13)
    assert abs(resumed.ledger.imbalance) < 1e-13
    assert len(contents("out")) == 5 and first.items() <= contents("out").items()


def test_a_restart_the_way_of_pyclaw():
    whole = finished(0.39, 3, "whole")
    finished(0.13, 1)
    claw = problem(0.39, 2)
    claw.solution = pyclaw.Solution(
        1, path="out", file_format="hdf5", file_prefix="claw", count_from_zero=False
    )
    claw.run()
    np.testing.assert_allclose(hmpn.load_frame("out", 3).q, whole.solution.q, atol=1e-13)
    assert abs(claw.ledger.imbalance) < 1e-13


@pytest.mark.parametrize("kept", [0, 0.5, 0.99])
def test_a_torn_frame_is_passed_over_and_kept(kept, capsys):
    whole, last = finished(0.3, 3), Path("out/claw0003.hdf")
    last.write_bytes(last.read_bytes()[: int(kept * last.stat().st_size)])
    np.testing.assert_allclose(
        finished(0.3, 3, resume=True).solution.q, whole.solution.q, atol=1e-13
    )
    assert "damaged" in capsys.readouterr().err
    assert hmpn.load_frame("out", 3).t == 0.3 and Path("out/earlier_1/claw0003.hdf").exists()


def test_a_finished_run_has_nothing_to_resume():
    finished(0.2, 2)
    before = contents("out")
    assert finished(0.2, 2, resume=True).solver.status["numsteps"] == 0
    assert contents("out") == before


@pytest.mark.parametrize(
    ("change", "message"),
    [({"degree": 2}, "degree is 3 there and 2 here"), ({"shape": (7, 10)}, "num_cells")],
)
def test_another_problem_cannot_resume(change, message):
    finished(0.1, 1)
    with pytest.raises(hmpn.InputError, match=message):
        problem(0.2, 2, **change).resume()


def test_a_new_run_keeps_the_old_frames_and_says_so(capsys):
    finished(0.2, 3)
    old = contents("out")
    finished(0.1, 1, degree=2)
    assert contents("out/earlier_1") == old and len(contents("out")) == 2
    assert "earlier_1" in capsys.readouterr().err


def test_a_frame_from_a_later_format_is_refused():
    finished(0.1, 1)
    with h5py.File("out/claw0001.hdf", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(hmpn.InputError, match="version 99"):
        hmpn.load_frame("out")


def test_a_stored_frame_of_format_1_opens_and_resumes():
    shutil.copytree(ROOT / "tests" / "format_1", "old")
    frame = hmpn.load_frame("old/claw0000.hdf")
    assert frame.model == hmpn.Model(3, 2, c=2.0) and frame.num_cells == (10, 7)
    # The stored state is a formula, so this holds the order and the scale of the rows.
    x, y = frame.centers
    beam = 0.6 + 0.3 * np.cos(2 * np.pi * (x + y))
    np.testing.assert_allclose(frame.model.monomial(frame.moments, (2, 1, 0)), beam * 0.36 * 0.8)
    np.testing.assert_allclose(frame.q, problem(0.1, 1).solution.q, atol=1e-14)
    np.testing.assert_allclose(frame.temperature, x)
    assert abs(finished(0.1, 1, "old", resume=True).ledger.imbalance) < 1e-13


def test_files_for_paraview_hold_the_frames():
    lattice.setup(degree=1, num_cells=(7, 14), tfinal=1, num_output_times=1).run()
    assert (
        len(re.findall(r'timestep="[01]\.0".*claw000[01]\.vti', hmpn.write_vtk().read_text())) == 2
    )
    header, data = Path("_output/claw0001.vti").read_bytes().split(b'encoding="raw">\n_')
    assert b'WholeExtent="0 7 0 14 0 1"' in header and b'Spacing="1.0 0.5 1.0' in header
    stored = np.frombuffer(data, float, count=98, offset=8)
    np.testing.assert_array_equal(stored, hmpn.load_frame().energy.ravel(order="F"))


def test_the_error_of_a_frame_is_the_relative_l1_distance():
    frame = replace(problem(0.1, 1).frame(), q=np.full((11, 10, 7), 3.0))
    truth = np.where(np.arange(7) < 2, -1.0, 4.0) * np.ones((10, 1))
    assert frame.error(truth) == pytest.approx((2 * 4 + 5 * 1) / (2 * 1 + 5 * 4))
    assert frame.error(2 * frame.temperature, "temperature") == pytest.approx(0.5)


def with_every_kind_of_row():
    groups = hmpn.Groups([0, 2, np.inf])
    model = hmpn.Model(2, 2, c=2.0, geometry="cylindrical", reduced_c=1.5, groups=groups)
    domain = box(5, 4)
    r, z = domain.grid.p_centers
    sides = dict.fromkeys(["x_lower", "y_lower", "y_upper"], hmpn.Vacuum()) | {
        "x_upper": hmpn.Infinite()
    }
    claw = controller(
        model,
        domain,
        model.beam(hmpn.PerGroup([r, z]), (0.6, 0.8)),
        0.2,
        sides,
        medium=hmpn.Medium(
            hmpn.PerGroup([3, 1]), material=hmpn.Material.power_law(2, 1), temperature=r + z
        ),
        lights=[hmpn.PointSource((0, 0.5), hmpn.PerGroup([1, 2]))],
    )
    claw.output_format, claw.outdir = "hdf5", "old"
    return claw


def test_a_stored_frame_of_format_2_opens_and_resumes():
    shutil.copytree(ROOT / "tests" / "format_2", "old")
    frame, claw = hmpn.load_frame("old"), with_every_kind_of_row()
    r, z = frame.centers
    assert frame.model == claw.solver.scheme.model and frame.lights == ((None, (0, 0.5)),)
    np.testing.assert_allclose(frame.group_energy, [r, z])
    np.testing.assert_allclose(frame.model.monomial(frame.moments, (1, 1, 0)), 0.48 * (r + z))
    np.testing.assert_allclose(frame.field("e"), 2 * (r + z))
    np.testing.assert_allclose(frame.surroundings["x_upper"], frame.q[:, -1].T)
    assert frame.field("sigma_a[1]").max() == 1 and frame.ledger.groups[1].initial == pytest.approx(
        np.pi / 3
    )
    claw.resume()
    claw.run()
    assert claw.ledger.groups[1].source == pytest.approx(0.4) and abs(claw.ledger.imbalance) < 1e-13


def test_a_full_disk_ends_the_command_with_one_line():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    lattice.setup(num_cells=7, outdir=None).run()  # the cache could not be written below
    result = command("lattice num_cells=42", preexec_fn=limit)
    assert result.returncode == 2 and len(result.stderr.splitlines()) == 1
    assert "cannot write _output/claw0000.hdf" in result.stderr and not list(
        Path().glob("*/.*part")
    )


def test_a_run_goes_on_once_the_disk_has_room_again():
    whole, claw, limits = (
        finished(0.2, 2, "whole"),
        problem(0.2, 2),
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    claw.solver.before_step = lambda *_: resource.setrlimit(
        resource.RLIMIT_FSIZE, (9000, limits[1])
    )
    try:
        with pytest.raises(OSError, match="claw0001.hdf"):
            claw.run()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    claw.solver.before_step = None
    claw.run()
    assert len(contents("out")) == 3 and (hmpn.load_frame("out").q == whole.solution.q).all()


def test_a_frame_with_thousands_of_rows():
    model = hmpn.Model(7, 3, groups=hmpn.Groups(np.arange(65)))
    claw = controller(model, box(1, 1, 1), model.blackbody(5), 0)
    claw.output_format = "hdf5"
    claw.run()
    assert hmpn.load_frame().group_energy.ravel() == pytest.approx(625 * model.groups.planck(5))


@pytest.mark.parametrize("code", [errno.ENOLCK, 524])
def test_a_file_system_without_locks(code, monkeypatch):
    real = h5py.File

    def without_locks(name, *arguments, **options):
        if isinstance(name, str | Path) and options.get("locking") is not False:
            raise OSError(code, "Unable to open file (unable to lock file)")
        return real(name, *arguments, **options)

    def refuse(*arguments):
        raise OSError(code, "No locks available")

    monkeypatch.setattr(h5py, "File", without_locks)
    monkeypatch.setattr("fcntl.flock", refuse)
    finished(0.1, 1)
    assert finished(0.2, 2, resume=True).solution.t == hmpn.load_frame("out").t == 0.2


def test_files_for_paraview_on_tiny_cells():
    model = hmpn.Model(1, 2)
    claw = controller(model, box(4, 2, upper=4e-9), model.isotropic(1), 1e-9)
    claw.output_format = "hdf5"
    claw.run()
    assert hmpn.write_vtk().read_text().count(".vti") == 2
    assert b'WholeExtent="0 4 0 2 0 1"' in Path("_output/claw0001.vti").read_bytes()


def test_a_finished_run_that_is_run_again_writes_nothing():
    claw = finished(0.2, 2)
    before = contents("out")
    claw.run()
    assert contents("out") == before


def test_a_steady_search_needs_no_tfinal_and_a_run_says_that_it_does():
    model = hmpn.Model(1, 1)
    claw = controller(model, box(4), model.isotropic(0), None, medium=hmpn.Medium(2, source=1))
    with pytest.raises(hmpn.InputError, match="run needs a tfinal"):
        claw.run()
    assert claw.run_to_steady().energy == pytest.approx(0.5, rel=1e-4)


LIMITED = """
import resource, time
import numpy as np
from clawpack import pyclaw
import hmpn_riemann as hmpn

def make(n, groups=None, **options):
    model = hmpn.Model(3, 1, groups=groups and hmpn.Groups(np.arange(groups + 1)))
    domain, start = pyclaw.Domain([0.0], [1.0], [n]), model.isotropic(0)
    options |= {"initial": start, "boundary": hmpn.Vacuum(), "tfinal": 1}
    claw = hmpn.make_controller(model, domain, **options)
    claw.output_format, claw.verbosity = None, 0
    return claw

make(10, 2).run()
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
make(10, 300).run()
print((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024)
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
for attempt in [
    lambda: make(10, 10**4),
    lambda: make(10, lights=[hmpn.Beam("x_lower", 1, [1])] * 10**6),
    lambda: make(10**12),
    lambda: make(2 * 10**6).run_to_steady(),
]:
    try:
        attempt()
    except hmpn.InputError as error:
        print(error)
"""


def test_groups_share_their_scratch_and_what_is_too_large_is_refused():
    result = python("-c", LIMITED, env={"OPENBLAS_NUM_THREADS": "1"})
    megabytes, *errors = result.stdout.splitlines()
    assert float(megabytes) < 30, result.stderr
    for words, error in zip(["2,000", "1,000 are", "10,000,000", "steady"], errors, strict=True):
        assert words in error
