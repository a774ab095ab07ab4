"""PyClaw's controller, with frames that describe themselves and runs that can be resumed."""

import contextlib
import copy
import io
import os
import signal
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from clawpack import pyclaw

from .. import checks
from ..checks import InputError
from ..gauge_hook import asked_gauges
from ..output.folder import frame_files, hold_folder, shelve
from ..output.frames import PREFIX, Frame, Header, frame_numbers, frame_path, open_frame
from ..output.series import Series
from ..scheme.base import Scheme
from ..scheme.ledger import Ledger
from . import snapshots
from .forecast import forecast
from .progress import in_notebook, time_bar
from .settings import CONTROLLER_IGNORES, Watch
from .steady import check_steady, settle, warn_if_short

SAME_TIME = 1e-12  # times that differ by less than this, relatively, are one


@dataclass
class _Bookmark:
    """Where a run that is not finished stands."""

    origin: float  #: the time from which its output times count
    t: float  #: of its last output
    numsteps: int  #: the solver's count at that output


@contextlib.contextmanager
def _ctrl_c_waits() -> Iterator[None]:
    """An output is written whole. HDF5 would also swallow an exception in its callbacks."""
    handler, held = signal.getsignal(signal.SIGINT), []
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    try:
        signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(*held[0])


class Controller(pyclaw.Controller):
    """Writes HDF5 frames by default. In a parallel run, all ranks call each member together.

    Attributes:
        parameters: what else defines the problem, as plain numbers and words. It is saved in the
            frames, and a restart with other parameters is refused.
        seconds: the time that `run` has spent on the steps, and apart from them.
    """

    tfinal: Any
    num_output_times: int
    output_format: str | list[str] | None

    def __init__(self, solver: Any, solution: Any, tfinal: float | None) -> None:
        super().__init__()
        self.solver, self.solution, self.tfinal = solver, solution, tfinal
        self.output_format = "hdf5"
        self.parameters: dict[str, Any] = {}
        self._bookmark: _Bookmark | None = None
        self.seconds = dict.fromkeys(["steps", "set-up and compilation", "output"], 0.0)
        self._ended_at: float | None = None
        self._watch = Watch(self, "claw", CONTROLLER_IGNORES, {})

    def __deepcopy__(self, memo: dict[int, Any]) -> "Controller":
        memo[id(self)] = other = type(self).__new__(type(self))
        other.__dict__.update(copy.deepcopy(vars(self), memo))
        # PyClaw's copy of a solution forgets these.
        state, twin = self.solution.state, other.solution.state
        other.solution._start_frame = self.solution.start_frame
        other.solution.domain.patches[0] = twin.patch
        for name in ("gauges", "gauge_file_names", "gauge_dir_name"):
            setattr(twin.grid, name, copy.deepcopy(getattr(state.grid, name)))
        asked_gauges(twin.grid).extend(asked_gauges(state.grid))
        for name in {"p", "F", "index_capa", "keep_gauges", "gauge_data"} & set(vars(state)):
            setattr(twin, name, copy.deepcopy(getattr(state, name)))
        return other

    @property
    def _scheme(self) -> Scheme:
        scheme: Scheme = self.solver.scheme
        return scheme

    @property
    def folder(self) -> Path:
        """`outdir`, as PyClaw expands it."""
        return Path(os.path.expandvars(os.path.expanduser(self.outdir)))

    @property
    def _prefix(self) -> str:
        return self.output_file_prefix or PREFIX

    @property
    def _formats(self) -> list[str]:
        given = self.output_format
        return [given] if isinstance(given, str) else list(given or [])

    @property
    def ledger(self) -> Ledger:
        """The energy ledger of the run so far."""
        return self._scheme.ledger(self.solution.q)

    def is_proc_0(self) -> bool:
        """Whether this is the rank that prints and writes."""
        return self._scheme.subdomain.is_root

    def log_info(self, message: str) -> None:
        """Log once, however many ranks there are."""
        if self.is_proc_0():
            super().log_info(message)

    def set_plotdata(self) -> None:
        """For PyClaw's `plot`. This package's pieces read the frames in `outdir`."""
        super().set_plotdata()
        self.plotdata.outdir = str(self.folder)
        self.plotdata.add_attribute("frame_prefix", self._prefix)

    def _header(self) -> Header:
        return snapshots.header_of(self._scheme, self.solution, self.parameters)

    def frame(self) -> Frame | None:
        """The present solution as a `Frame`. In a parallel run, only the first rank gets it."""
        return snapshots.frame_of(self._scheme, self.solution, self._header())

    def resume(self) -> int:
        """Load the last whole frame in `outdir`, and return its number.

        `run` then goes on to those of an unbroken run's output times that are still ahead.
        """
        for number in reversed(frame_numbers(self.folder, self._prefix)):
            path = frame_path(self.folder, number, self._prefix)
            if snapshots.restore(self._scheme, self.solution, self._header(), path):
                self.solution._start_frame, steps = number, self.solver.status["numsteps"]
                self._bookmark = _Bookmark(self._scheme.start or 0.0, self.solution.t, steps)
                return number
        raise InputError(f"cannot restart: there is no whole frame in {self.folder}")

    def run(self) -> dict[str, Any]:
        """Run to `tfinal`. After an interrupt, another call goes on as if there had been none.

        What an earlier run left in the way in `outdir` is first moved to a subfolder.
        """
        if self._bookmark is not None and self.solution.t < self._bookmark.t:
            self._bookmark = None  # the script has set the clock back
        times = self._output_times()
        bar = time_bar(self.solver, self.solution.t, times[-1] if times else None, in_notebook())
        with self._output(times) as mark, bar:
            for t in times:
                with self._timed("steps"):
                    self._advance(t, mark)
                self._write(self.solution.start_frame + 1, mark)
        for schedule in self._scheme.schedules:
            schedule.warn_if_always_dark()
        return dict(self.solver.status)

    def run_to_steady(self, tolerance: float = 1e-4) -> Frame | None:
        """Find the steady state, write it as the next frame, and return it as `frame` does.

        `tolerance` is the estimated relative L1 distance to it. A warning says if that is not met.
        The frame's time and ledger are those of two steps from that state.
        """
        tolerance = checks.number("tolerance", tolerance)
        check_steady(self.solver)
        with self._output([]) as mark:
            with self._timed("steps"):
                outcome = settle(self.solver, self.solution, tolerance, self.log_info)
            self._write(self.solution.start_frame + 1, mark)
        if self.is_proc_0():
            warn_if_short(outcome, tolerance)
        return self.frame()

    def _advance(self, t: float | None, mark: _Bookmark) -> None:
        if t is not None:
            self.solver.evolve_to_time(self.solution, t)
        while t is None and self.solver.status["numsteps"] < mark.numsteps + self.nstepout:
            self.solver.evolve_to_time(self.solution)

    @contextlib.contextmanager
    def _timed(self, part: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[part] += time.perf_counter() - start

    def _output_times(self) -> list[float | None]:
        """Those after the first output. None stands for `nstepout` steps."""
        self.num_output_times = checks.integer("num_output_times", self.num_output_times, 1)
        style = checks.integer("output_style", self.output_style, 1, 3)
        if style == 1:
            if self.tfinal is None:
                raise InputError(
                    "run needs a tfinal: give it to make_controller, or set claw.tfinal"
                )
            self.tfinal = checks.number("tfinal", self.tfinal, allow_zero=True)
        mark = self._bookmark
        now = self.solution.t
        if style == 3:
            checks.integer("nstepout", self.nstepout, 1)
            return [None] * (self.num_output_times - self.solution.start_frame)
        if style == 2:
            times = np.atleast_1d(checks.finite("out_times", self.out_times))
            if times.ndim != 1 or not len(times) or (np.diff(times) <= 0).any():
                raise InputError(f"out_times must be a list of times that increase, not {times}")
        else:
            times = np.linspace(
                mark.origin if mark else now, self.tfinal, self.num_output_times + 1
            )
        rounding = SAME_TIME * abs(now)
        if times[-1] < now - rounding:
            name = "tfinal" if style == 1 else "the last of out_times"
            raise InputError(f"{name} = {times[-1]:g} is before the solution's t = {now:g}")
        if style == 1 and mark is None and not self._ended_at == now == self.tfinal:
            return list(times[1:].tolist())
        ahead = (times > (mark.t if mark else now) + rounding) & (times >= now - rounding)
        return list(times[ahead].tolist())

    @contextlib.contextmanager
    def _output(self, times: list[float | None]) -> Iterator[_Bookmark]:
        """Check all that can be checked. Only then take the folder, for the first output."""
        solver, solution, subdomain = self.solver, self.solution, self._scheme.subdomain
        continues = self._continues()
        with self._timed("set-up and compilation"):
            self._check(times)
        grid = solution.state.grid
        has_series = self.compute_F is not None or subdomain.total(np.array([len(grid.gauges)]))[0]
        with contextlib.ExitStack() as stack:
            with subdomain.together():
                if subdomain.is_root and (self._formats or has_series):
                    if self.overwrite is False and self.folder.exists() and not self._bookmark:
                        raise InputError(f"{self.folder} exists, and overwrite is False")
                    stack.enter_context(hold_folder(self.folder))
                    self._clear_the_way(continues)
            stack.callback(solver.gauges.close)
            solver.gauges.open(grid, self.folder)
            solver.write_gauge_values(solution)
            mark = self._bookmark or _Bookmark(solution.t, solution.t, solver.status["numsteps"])
            if solution.t == mark.t:
                self._write(solution.start_frame, mark, is_first=True)
            yield mark
        self._bookmark, self._ended_at = None, solution.t

    def _continues(self) -> bool:
        """Whether the output so far leads up to this solution."""
        solution, scheme, present = self.solution, self._scheme, self._header()
        if self._bookmark is not None:
            return True
        path = frame_path(self.folder, solution.start_frame, self._prefix)
        with scheme.subdomain.together():
            if solution.start_frame == 0 or not path.exists():
                return bool(self._ended_at == solution.t)
            # PyClaw may have read the solution from this frame.
            with open_frame(path) as (saved, group):
                if saved.t == solution.t and scheme.start is None:
                    snapshots.check_same_problem(saved, present, path)
                    snapshots.adopt(scheme, solution, saved, snapshots.memory_in(scheme, group))
        return bool(saved.t == solution.t)

    def _check(self, times: list[float | None]) -> None:
        solver, solution, scheme = self.solver, self.solution, self._scheme
        self._watch.check(self)
        solver.check(solution) if solver._is_set_up else solver.setup(solution)
        self.start_frame = solution.start_frame
        self._watch.accept(self, ["start_frame"])
        count = sum(
            solver.count_steps(*((solution.t,) * 2 if end is None else (start, end)))
            for start, end in zip([solution.t, *times], times, strict=False)
        )
        snapshots.medium_of(scheme, solution)
        if times and times[-1] != solution.t:
            scheme.try_functions(solution.t, solver.dt)
        for form in self._formats:
            try:
                if form.startswith(("binary", "netcdf")):
                    raise ValueError("PyClaw cannot write it")
                if form == "hdf5":
                    with h5py.File(io.BytesIO(), "w") as file:
                        shape = (len(solution.q), *scheme.subdomain.cells.global_shape)
                        file.create_dataset("q", shape, float, **self.output_options)
                else:
                    solution.get_write_func(form)
            except (ValueError, TypeError, AttributeError, ImportError) as error:
                raise InputError(
                    f"output_format = {form!r} with output_options = {self.output_options} "
                    f"cannot be used: {error}"
                ) from None
        forecast(solver, solution, count)

    def _clear_the_way(self, continues: bool) -> None:
        folder, first, frames = self.folder, self.solution.start_frame + continues, []
        if self._formats:
            frames = frame_files(folder, self._prefix, first)
            frames += frame_files(folder / "_p", self.file_prefix_p, first)
        gauges = sorted((folder / self.solution.state.grid.gauge_dir_name).glob("gauge*.txt"))
        series = [*gauges, folder / f"{self.F_file_name}.txt"]
        shelve(folder, frames, series, self.solution.t if continues else None)

    def _write(self, number: int, mark: _Bookmark, is_first: bool = False) -> None:
        """One output, in all its forms. To repeat it adds nothing."""
        solution, state = self.solution, self.solution.state
        with _ctrl_c_waits(), self._timed("output"):
            self.solver.gauges.flush()
            self.write_F()
            if self._formats and self.compute_p is not None:
                self.compute_p(state)
                solution.write(
                    number,
                    self.folder / "_p",
                    self._formats,
                    self.file_prefix_p,
                    options=dict(self.output_options),
                    write_p=True,
                )
            write_aux = self.write_aux_always or (is_first and self.write_aux_init)
            # The frame that a restart looks for comes last.
            for form in sorted(self._formats, key="hdf5".__eq__):
                options = dict(self.output_options)
                if form == "hdf5":
                    path = frame_path(self.folder, number, self._prefix)
                    snapshots.write_frame(
                        self._scheme, solution, self._header(), path, write_aux, options
                    )
                else:
                    solution.write(
                        number, self.folder, form, self.output_file_prefix, write_aux, options
                    )
            is_kept = self._bookmark and self.frames and self.frames[-1].t == solution.t
            if self.keep_copy and not (is_kept and (is_first or mark.t < solution.t)):
                self.frames.append(copy.deepcopy(solution))
            solution._start_frame, self._bookmark = number, mark
            mark.t, mark.numsteps = solution.t, self.solver.status["numsteps"]
        self.log_info(f"Solution {number} computed for time t={solution.t:g}")

    def write_F(self, mode: str = "a") -> None:
        """Add the present row to the file of functionals. No mode erases it."""
        if self.compute_F is not None:
            state = self.solution.state
            self.compute_F(state)
            values = np.array([state.sum_F(i) for i in range(state.mF)])
            if self.is_proc_0():
                with contextlib.closing(Series(self.folder / f"{self.F_file_name}.txt")) as file:
                    file.write(state.t, values)
