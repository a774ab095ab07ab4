"""A run loses nothing: to an interrupt, a later run, a refused run or one beside it."""

import copy
import itertools
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from clawpack import pyclaw
from helpers import box, controller, python, smooth_state

import hmpn_riemann as hmpn
from hmpn_riemann.cli.command import main

GAUGE = "out/_gauges/gauge0.5_0.5.txt"


def problem(tfinal=0.3, frames=3, outdir="out", domain=None, **options):
    model, domain = hmpn.Model(2, 2), domain or box(12, 8)
    options.setdefault("medium", hmpn.Medium(1.0, 2.0, lambda t: 1 + t))
    start = smooth_state(model, *domain.grid.p_centers)
    claw = controller(model, domain, start, tfinal, hmpn.Vacuum(), **options)
    claw.output_format, claw.outdir, claw.num_output_times = "hdf5", outdir, frames
    return claw


def watched(*arguments, **options):
    """With a gauge, a functional and a derived quantity."""

    def compute_F(state):
        state.F[0] = state.q[0]

    def compute_p(state):
        state.p[0] = 2 * state.q[0]

    claw = problem(*arguments, **options)
    claw.solution.domain.grid.add_gauges([[0.5, 0.5]])
    claw.compute_F, claw.compute_p = compute_F, compute_p
    claw.solution.state.mF = claw.solution.state.mp = 1
    return claw


def files(folder="out"):
    return {
        str(p.relative_to(folder)): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()
    }


def times(folder="out"):
    return [hmpn.load_frame(path).t for path in sorted(Path(folder).glob("*.hdf"))]


def assert_as_unbroken(claw, whole):
    np.testing.assert_allclose(claw.solution.q, whole.solution.q, atol=1e-13)
    assert claw.ledger.source == pytest.approx(whole.ledger.source, rel=1e-12)
    assert abs(claw.ledger.imbalance) < 1e-13
    assert times(claw.outdir) == pytest.approx(times(whole.outdir))


def cool(solver, state, dt):
    state.q[...] *= np.exp(-dt)


@pytest.mark.parametrize(
    ("scheme", "hook"), [("default", None), ("default", cool), ("paper", None)]
)
def test_an_interrupt_at_any_line_of_a_step(scheme, hook):
    def make():
        claw = problem(0.14, 1, scheme=scheme)
        claw.output_format, claw.solver.step_source = None, hook
        claw.solver.evolve_to_time(claw.solution, 0.07)
        return claw

    whole, claw = make(), make()
    whole.solver.evolve_to_time(whole.solution, 0.14)
    start, books = claw.solution.q.copy(), claw.solver.scheme.tally.values.copy()
    for line in itertools.count(0, 1 if scheme == "default" else 17):
        count = itertools.count()

        def trace(frame, event, _, count=count, line=line):
            if "hmpn_riemann" in frame.f_code.co_filename:
                if event == "line" and next(count) == line:
                    raise KeyboardInterrupt
                return trace

        claw.solution.q[...], claw.solution.t = start, 0.07
        claw.solver.scheme.tally.values[:] = books
        try:
            with np.errstate():
                sys.settrace(trace)
                claw.solver.evolve_to_time(claw.solution, 0.14)
            break
        except KeyboardInterrupt:
            pass
        finally:
            sys.settrace(None)
        assert abs(claw.ledger.imbalance) < 1e-13, line
        claw.solver.evolve_to_time(claw.solution, 0.14)
        np.testing.assert_allclose(claw.solution.q, whole.solution.q, atol=1e-13)
    assert line > 100


@pytest.mark.parametrize("style", [1, 2, 3])
@pytest.mark.parametrize("during", ["step", "output"])
def test_ctrl_c_and_run_again(style, during):
    whole, claw = watched(0.6, outdir="whole"), watched(0.6)
    for each in (whole, claw):
        each.output_style = style
        each.out_times = [0.2, 0.6]
        each.nstepout = 3
        each.keep_copy = True
    calls, compute_p = itertools.count(), claw.compute_p

    def press(*arguments):
        if next(calls) in (1, 4):
            signal.raise_signal(signal.SIGINT)
        compute_p(arguments[-1])

    setattr(*((claw.solver, "before_step") if during == "step" else (claw, "compute_p")), press)
    whole.run()
    for presses in itertools.count():  # noqa: B007
        try:
            claw.run()
            break
        except KeyboardInterrupt:
            pass
    assert presses and files().keys() == files("whole").keys()
    assert len(claw.frames) == len(whole.frames)
    assert_as_unbroken(claw, whole)
    np.testing.assert_allclose(
        np.loadtxt(GAUGE), np.loadtxt(GAUGE.replace("out", "whole")), atol=1e-13
    )


def test_a_resumed_run_keeps_its_gauges_and_functionals():
    watched(outdir="whole").run()
    watched().run()
    Path("out/claw0003.hdf").unlink()
    with open(GAUGE, "a") as file:
        file.write("0.1 torn")
    old, claw = files(), watched()
    claw.resume()
    claw.run()
    for name in ("_gauges/gauge0.5_0.5.txt", "F.txt"):
        np.testing.assert_allclose(
            np.loadtxt(f"out/{name}"), np.loadtxt(f"whole/{name}"), atol=1e-13
        )
        assert files("out/earlier_1")[name] == old[name]


@pytest.mark.parametrize("form", ["hdf5", "ascii", None])
def test_a_rerun_keeps_all_that_the_first_run_wrote(form):
    for tfinal in (0.3, 0.2):
        old, claw = files(), watched(tfinal)
        claw.output_format = form
        claw.run()
    assert files("out/earlier_1") == old and np.loadtxt(GAUGE)[-1, 0] == 0.2


@pytest.mark.parametrize("shape", [(6,), (6, 4), (6, 4, 3)])
def test_gauges_on_an_upper_side_and_on_a_domain_that_is_used_twice(shape):
    model, domain = hmpn.Model(2, len(shape)), box(*shape)
    domain.grid.add_gauges([[1.0] * len(shape), [0.0] * len(shape)])
    for outdir in ("one", "two"):
        claw = controller(model, domain, lambda *x: smooth_state(model, *x), 1, hmpn.Vacuum())
        claw.outdir, claw.solution.state.keep_gauges = outdir, True
        claw.solver.compute_gauge_values = lambda q, aux: q[0]
        status = claw.run()
        rows = np.loadtxt(f"{outdir}/_gauges/gauge{'_'.join(['1.0'] * len(shape))}.txt")
        assert len(rows) == status["numsteps"] + 1
        assert rows[-1].tolist() == [1, claw.solution.q[0].flat[-1]]
        np.testing.assert_array_equal(claw.solution.state.gauge_data[1], rows)


def test_a_gauge_outside_is_named():
    claw = problem()
    claw.solution.domain.grid.add_gauges([[2, 0]])
    with pytest.warns(hmpn.InputWarning, match="gauge at .2, 0. lies outside"):
        claw.run()


def test_a_second_run_in_the_folder_is_refused():
    def beside(solver, state):
        with pytest.raises(hmpn.InputError, match="another run .* locked"):
            problem().run()

    claw = problem()
    claw.solver.before_step = beside
    claw.run()
    assert times() == pytest.approx([0, 0.1, 0.2, 0.3])


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        ("claw", "tfinal", 1e30),
        ("claw", "tfinal", 1e17),
        ("claw", "output_style", 4),
        ("claw", "output_format", "binary"),
        ("claw", "output_format", ["hdf5", "jpeg"]),
        ("claw", "output_options", {"compression": "best"}),
        ("claw", "overwrite", False),
        ("solver", "cfl_desired", 2),
        ("solver", "max_steps", 1),
        ("solver", "order", 3),
    ],
)
def test_a_refused_run_touches_nothing(owner, name, value):
    watched().run()
    old, claw = files(), watched()
    setattr(claw if owner == "claw" else claw.solver, name, value)
    with pytest.raises(hmpn.InputError):
        claw.run()
    assert files() == old


def test_a_frame_that_is_held_open_is_not_called_damaged():
    problem().run()
    code = "import h5py; f = h5py.File('out/claw0003.hdf', 'r+'); print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        with pytest.raises(hmpn.InputError, match="claw0003.hdf is locked"):
            problem(0.4, 4).resume()
        holder.communicate(b"\n")
    assert problem(0.4, 4).resume() == 3


def test_every_output_time_is_written_and_they_must_increase():
    claw = problem()
    claw.output_style, claw.out_times = 2, [0.5, 0.25, 1]
    with pytest.raises(hmpn.InputError, match="out_times"):
        claw.run()
    claw.out_times = [0.25, 0.5, 1]
    claw.run()
    assert times() == [0, 0.25, 0.5, 1]


@pytest.mark.parametrize(("style", "start", "version"), [(3, 0, 2), (1, 1, 2), (1, 1, 1)])
def test_resume_by_steps_and_from_a_late_start(style, start, version):
    def make(outdir):
        claw = problem(start + 0.4, 4, outdir)
        claw.output_style, claw.nstepout, claw.solution.t = style, 2, start
        return claw

    whole, claw = make("whole"), make("out")
    whole.run()
    make("out").run()
    for number in (2, 3, 4):
        Path(f"out/claw000{number}.hdf").unlink()
    if version == 1:
        with h5py.File("out/claw0001.hdf", "r+") as file:
            del file.attrs["start"]
    claw.resume()
    claw.run()
    assert_as_unbroken(claw, whole)
    claw.resume()
    assert claw.run()["numsteps"] < whole.solver.status["numsteps"]


def test_a_deep_copy_runs_on_by_itself():
    whole, claw = watched(outdir="whole"), watched(0.1, 1)
    whole.run()
    claw.run()
    before, twin = claw.ledger, copy.deepcopy(claw)
    twin.tfinal, twin.num_output_times = 0.3, 2
    twin.run()
    assert_as_unbroken(twin, whole)
    assert claw.ledger == before and claw.solution.t == 0.1 and np.loadtxt(GAUGE)[-1, 0] == 0.3


def test_vtk_may_be_none_and_a_frame_is_found_by_its_file():
    main("lattice num_cells=7 num_output_times=2 vtk=none".split())
    assert hmpn.load_frame("_output/claw0001.hdf").t == 1.6


def test_aux_derived_quantities_and_options_of_the_output():
    claw = watched()
    claw.solution.state.aux = np.asfortranarray(np.arange(96.0).reshape(1, 12, 8))
    claw.write_aux_init = True
    claw.output_options = {"compression": "gzip"}
    claw.output_file_prefix = "my"
    claw.run()
    first = pyclaw.Solution(0, path="out", file_format="hdf5", file_prefix="my")
    np.testing.assert_array_equal(first.aux, claw.solution.aux)
    with h5py.File("out/my0003.hdf") as last, h5py.File("out/_p/claw_p0003.hdf") as derived:
        assert "aux" not in last["patch1"] and last["patch1/q"].compression == "gzip"
        np.testing.assert_array_equal(derived["patch1/q"][0], 2 * claw.solution.q[0])
    assert np.loadtxt("out/F.txt")[-1, 1] == pytest.approx(claw.solution.q[0].sum())
    claw.write_aux_always, claw.tfinal = True, 0.4
    claw.run()
    with h5py.File("out/my0006.hdf") as last:
        assert "aux" in last["patch1"]


def test_many_models_beside_a_large_array():
    code = """
import numpy as np, hmpn_riemann as hmpn
held = []
for degree in range(1, 13):
    held.append(np.empty(3 << 27))
    hmpn.riemann_solver(hmpn.Model(degree, 1))
    held.append(np.empty(1 << 20))
    del held[:-4]
"""
    assert python("-c", code).returncode == 0
