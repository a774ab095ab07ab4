"""The `hmpn` command, which is also what runs an application as a script."""

import contextlib
import importlib
import os
import pkgutil
import signal
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from .. import __version__, checks
from ..checks import InputError
from ..claw.grids import clawpack_package
from ..ranks import end_all_ranks, rank_and_size
from .arguments import AFTER_THE_RUN, describe, options_of, parse
from .check import compare_runs

PACKAGE = "hmpn_riemann.applications"
HELP = {"--help", "-h", "help"}
BAD_INPUT, INTERRUPTED = 2, 130  # exit statuses


def application_names() -> list[str]:
    """The applications that are installed."""
    return [each.name for each in pkgutil.iter_modules(importlib.import_module(PACKAGE).__path__)]


def _overview() -> str:
    lines = ["usage: hmpn APPLICATION [name=value ...]", "", "applications:"]
    for name in application_names():
        summary = str(importlib.import_module(f"{PACKAGE}.{name}").__doc__).splitlines()[0]
        lines.append(f"  {name:<20}{summary}")
    return "\n".join([*lines, "", "'hmpn APPLICATION --help' lists its options."])


@contextlib.contextmanager
def _one_line_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError, MemoryError) as error:
        print(f"hmpn: error: {str(error) or 'out of memory'}", file=sys.stderr)
        if rank_and_size()[1] > 1:
            end_all_ranks(BAD_INPUT)
        raise SystemExit(BAD_INPUT) from None


@contextlib.contextmanager
def _ctrl_c_ends_at_once() -> Iterator[None]:
    """A frame appears in one step, so leaving at any moment is safe.

    An exception would not do: one that is raised in a callback of LLVM or HDF5 is swallowed.
    """

    def leave(*_: Any) -> None:
        os.write(2, b"\nhmpn: interrupted. To go on, repeat the command with restart=true\n")
        os._exit(INTERRUPTED)

    previous = signal.signal(signal.SIGINT, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _import_clawpack(use_petsc: bool) -> None:
    """It writes pyclaw.log into the present folder, and fails if that is read-only."""
    start = os.getcwd()
    with tempfile.TemporaryDirectory() as elsewhere:
        os.chdir(elsewhere)
        try:
            clawpack_package(use_petsc)
        finally:
            os.chdir(start)


def _run_with_progress(claw: Any) -> None:
    from ..claw.progress import time_bar

    with time_bar(
        claw.solver, claw.solution.t, claw.tfinal, claw.is_proc_0() and sys.stderr.isatty()
    ):
        claw.run()


def _summary(application: ModuleType, claw: Any) -> list[str]:
    """All ranks call this together, and the first one gets the lines."""
    from ..output.frames import reference_fields

    scheme, ledger = claw.solver.scheme, claw.ledger
    grid = " x ".join(map(str, scheme.subdomain.cells.global_shape))
    status, goal = claw.solver.status, f"t = {claw.solution.t:g}"
    if "steady_distance" in status:
        goal = f"the steady state to {status['steady_distance']:.1e}"
    lines = [
        f"{scheme.model.name} on {grid} cells reached {goal} in {status['numsteps']} steps",
        "time: " + ", ".join(f"{part} {value:.2f} s" for part, value in claw.seconds.items()),
        "energy ledger",
        *(f"  {line}" for line in str(ledger).splitlines()),
        f"repairs: {ledger.repairs}",
    ]
    if "leaps" in status:
        text = (
            "they hold {leaps} leaps and {ordinary_steps} explicit steps, after {retries} retries"
        )
        if "gas_retries" in status:
            text = (
                "they hold {ordinary_steps} explicit steps of the radiation and {leaps} implicit "
                "ones. {gas_retries} were retried, and {robust_steps} were of first order"
            )
        lines.insert(1, text.format(**status))
    if scheme.model.groups is not None:
        lines[0] = lines[0].replace(" on ", f" with {scheme.model.num_groups} groups on ", 1)
    if ledger.table_lookups:
        lines.append(
            f"outside the opacity table, whose nearest edge was taken: {ledger.off_table} of "
            f"{ledger.table_lookups} look-ups, or {ledger.off_table / ledger.table_lookups:.2%}"
        )
    if ledger.unconverged:
        lines.append(f"inner iterations that did not converge: {ledger.unconverged}")
    if ledger.failed_probes:
        lines.append(
            f"steps in which an opacity failed at a trial temperature: {ledger.failed_probes}"
        )
    if ledger.redistributed:
        lines.append(
            f"energy that the implicit steps have redistributed: {ledger.redistributed:.3g}"
        )
    if scheme.model.reduced_c is not None:
        part = ledger.misplaced / (ledger.radiation + ledger.matter or 1.0)
        lines.append(
            f"reduced_c misplaces {ledger.misplaced:.4g} of energy in the radiation: "
            f"{part:.2%} of all that is held"
        )
    reference, report = (getattr(application, name, None) for name in ("reference", "report"))
    if (reference or report) and (frame := claw.frame()) is not None:
        for name, truth in reference_fields(reference, frame).items():
            if np.any(truth):
                error = frame.error(truth, name)
                lines.append(f"L1 error of {name} against the reference: {error:.2%}")
        lines += report(frame) if report else []
    return lines


def _show_output(application: ModuleType, claw: Any, after: dict[str, Any]) -> None:
    if claw.output_format is None:
        return
    print(f"output: frames in {claw.folder}")
    if after["vtk"] or (after["vtk"] is None and claw.solver.num_dim == 3):
        from ..output.paraview import write_vtk

        print(f"for ParaView: {write_vtk(claw.folder)}")
    if after["htmlplot"] or after["iplot"]:
        from ..output.visclaw import plot_frames

        setplot = getattr(application, "setplot", None)
        if after["htmlplot"]:
            print(f"plots: {plot_frames(setplot, claw.folder, after['plotdir'] or None)}")
        if after["iplot"]:
            with contextlib.suppress(KeyboardInterrupt):
                signal.signal(signal.SIGINT, signal.default_int_handler)
                plot_frames(setplot, claw.folder, interactive=True)


def run_application(
    application: ModuleType | str = "__main__", arguments: Sequence[str] | None = None
) -> Any:
    """Run a script from its command line, and return the controller.

    The script, by default the main one, has a `setup(**options)`. It may have a `setplot`, a
    `reference(frame)` that returns the true E, and a `report(frame)` that returns lines to print.
    With a `STEADY_TOLERANCE`, it goes to its steady state unless it is given a tfinal.
    """
    module = sys.modules[application] if isinstance(application, str) else application
    words = sys.argv[1:] if arguments is None else arguments
    options = options_of(module.setup)
    if (tolerance := getattr(module, "STEADY_TOLERANCE", None)) is not None:
        for name, default in {"steady": True, "tolerance": tolerance}.items():
            options[name] = options[name]._replace(default=default)
    if HELP & set(words):
        name = Path(str(module.__file__)).stem
        print(f"usage: {name} [name=value ...]\n\n{str(module.__doc__ or '').strip()}\n")
        print(f"options, with their defaults:\n{describe(options)}")
        return None
    with _one_line_errors(), _ctrl_c_ends_at_once():
        given = parse(words, options)
        if "tfinal" in given:
            given.setdefault("steady", False)
        after = {name: given.pop(name, options[name].default) for name in AFTER_THE_RUN}
        if given.get("outdir", "") is None and any(
            after[k] for k in ("htmlplot", "plotdir", "iplot", "vtk")
        ):
            raise InputError("plots and files for ParaView need frames, so outdir cannot be none")
        _import_clawpack(given.get("use_petsc", False))
        claw = module.setup(**given)
        if after["check"] and not {"degree", "num_cells"} <= set(options):
            raise InputError("check needs a setup with the options degree and num_cells")
        steady = after["tolerance"] if after["steady"] else None
        _run_with_progress(claw) if steady is None else claw.run_to_steady(steady)
        lines = _summary(module, claw)
        if claw.is_proc_0():
            print("\n".join(lines), flush=True)
        if (
            after["check"]
            and (estimate := compare_runs(claw, module.setup, given, steady)) is not None
        ):
            print(estimate, flush=True)
        if claw.is_proc_0():
            _show_output(module, claw, after)
    return claw


def main(arguments: Sequence[str] | None = None) -> None:
    """hmpn APPLICATION [name=value ...]"""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if not words or words[0] in HELP:
        print(_overview())
    elif words[0] == "--version":
        print(__version__)
    else:
        with _one_line_errors():
            name = words[0].removesuffix(".py").replace("-", "_")
            name = checks.choice("application", name, application_names())
        run_application(importlib.import_module(f"{PACKAGE}.{name}"), words[1:])
