"""PyClaw's controller, with frames that describe themselves and runs that can be resumed."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from clawpack import pyclaw

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..ranks import tell
from .folder import prepare_folder
from .frames import (
    PREFIX,
    DamagedFrame,
    Frame,
    FrameWriter,
    Header,
    frame_numbers,
    frame_path,
    open_frame,
)
from .ledger import Ledger
from .scheme import Scheme

SAME_TIME = 1e-12  # times that differ by less than this, relatively, are one


class Controller(pyclaw.Controller):
    """Writes HDF5 frames by default. In a parallel run, all ranks call each member together.

    Attributes:
        parameters: what else defines the problem, as plain numbers and words. It is saved in the
            frames, and a restart with other parameters is refused.
    """

    num_output_times: int
    output_style: int
    out_times: Any
    overwrite: bool
    output_format: str | list[str] | None

    def __init__(self, solver: Any, solution: Any, tfinal: float) -> None:
        super().__init__()
        self.solver, self.solution, self.tfinal = solver, solution, tfinal
        self.output_format = "hdf5"
        self.parameters: dict[str, Any] = {}
        self._resumed = False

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
    def ledger(self) -> Ledger:
        """The energy ledger of the run so far."""
        if not self.solver.ledger_is_open:
            self._scheme.tally.initial[:] = self._scheme.held(self.solution.q).sum()
        return self._scheme.ledger(self.solution.q)

    def is_proc_0(self) -> bool:
        """Whether this is the rank that prints and writes."""
        return self._scheme.patch.is_root

    def log_info(self, message: str) -> None:
        """Log once, however many ranks there are."""
        if self.is_proc_0():
            super().log_info(message)

    def _header(self) -> Header:
        model, patch = self._scheme.model, self._scheme.patch
        grid = (patch.lower, patch.upper, patch.cells.global_shape)
        parameters = json.loads(
            json.dumps(self.parameters, default=lambda v: np.asarray(v).tolist())
        )
        return Header(model, float(self.solution.t), *grid, self.ledger, parameters)

    def _medium(self) -> dict[str, Array]:
        with self._scheme.patch.together():
            return self._scheme.medium.fields(self.solution.q, self.solution.t)

    def frame(self) -> Frame | None:
        """The present solution as a `Frame`. In a parallel run, only the first rank gets it."""
        header, gather = self._header(), self._scheme.patch.gather
        rows = [gather(row) for row in self.solution.q]
        medium: dict[str, Any] = {name: gather(field) for name, field in self._medium().items()}
        if not self.is_proc_0():
            return None
        medium = {name: np.broadcast_to(field, header.num_cells) for name, field in medium.items()}
        return Frame(**vars(header), q=np.array(rows), medium=medium)

    def _write_frame(self, solution: Any, number: Any, path: str, **pyclaw_options: Any) -> None:
        """Write one row at a time, so that no rank needs room for a second copy of q."""
        patch, target = self._scheme.patch, frame_path(path, int(str(number)), self._prefix)
        header, medium, writer = self._header(), self._medium(), None
        with patch.together():
            # The frame that a run resumes from is there already.
            if patch.is_root and not target.exists():
                writer = FrameWriter(target, header, patch.names)
                shape = (len(solution.q), *header.num_cells)
                q = writer.patch.create_dataset("q", shape, float, **pyclaw_options["options"])
        for k, row in enumerate(solution.q):
            whole = patch.gather(row)
            if writer:
                q[k] = whole
        for name, field in medium.items():
            whole = patch.gather(field)
            if writer and whole is not None:
                writer.patch[f"medium/{name}"] = (
                    whole.flat[0] if whole.min() == whole.max() else whole
                )
        with patch.together():
            if writer:
                writer.finish()

    def _check_same_problem(self, saved: Header, present: Header, path: Path) -> None:
        def facts(header: Header) -> dict[str, Any]:
            grid = {name: getattr(header, name) for name in ("num_cells", "lower", "upper")}
            material = {"material": header.ledger.has_material}
            return {**header.parameters, **asdict(header.model), **grid, **material}

        old, new = facts(saved), facts(present)
        differences = [
            f"{name} is {old.get(name)} there and {new.get(name)} here"
            for name in {**old, **new}
            if old.get(name) != new.get(name)
        ]
        if differences:
            raise InputError(f"cannot restart from {path}: {'; '.join(differences)}")

    def _adopt(self, saved: Header) -> None:
        """Go on with a frame's books."""
        self._scheme.tally.values[:] = 0.0
        if self.is_proc_0():
            self._scheme.tally.restore(saved.ledger)
        self.solver.ledger_is_open = True

    def _load(self, number: int) -> bool:
        """Make a frame the solution, if every rank can read its part."""
        patch, path = self._scheme.patch, frame_path(self.folder, number, self._prefix)
        present, q = self._header(), None
        with patch.together():
            try:
                with open_frame(path) as (saved, group):
                    self._check_same_problem(saved, present, path)
                    q = group["q"][(slice(None), *patch.cells.slices)]
            except DamagedFrame as error:
                tell(f"passing over a damaged frame. {error}")
        if patch.total(np.array([q is None]))[0]:
            return False
        self._adopt(saved)
        self.solution.state.q[...] = q
        self.solution.t, self.solution._start_frame, self._resumed = saved.t, number, True
        return True

    def resume(self) -> int:
        """Load the last whole frame in `outdir`, and return its number.

        `run` then goes on to those of an unbroken run's output times that are still ahead.
        """
        for number in reversed(frame_numbers(self.folder, self._prefix)):
            if self._load(number):
                return number
        raise InputError(f"cannot restart: there is no whole frame in {self.folder}")

    def _start_output(self) -> None:
        patch, start = self._scheme.patch, self.solution.start_frame
        path = frame_path(self.folder, start, self._prefix)
        continues, present = self._resumed, self._header()
        with patch.together():
            # A solution that PyClaw has read from one of these frames.
            if start > 0 and not continues and path.exists():
                with open_frame(path) as (saved, _):
                    continues = saved.t == self.solution.t
                    if continues and not self.solver.ledger_is_open:
                        self._check_same_problem(saved, present, path)
                        self._adopt(saved)
        with patch.together():
            if patch.is_root and self.output_format is not None:
                if self.overwrite is False and self.folder.exists():
                    raise InputError(f"{self.folder} exists, and overwrite is False")
                prepare_folder(self.folder, self._prefix, start + continues)

    def _times_ahead(self) -> Array | None:
        """The output times of a resumed run, from the present one on."""
        if self.output_style == 3 or not self._resumed:
            return None
        planned = np.asarray(self.out_times, dtype=float)
        if self.output_style == 1:
            planned = np.linspace(0.0, self.tfinal, self.num_output_times + 1)
        return np.append(self.solution.t, planned[planned > self.solution.t * (1 + SAME_TIME)])

    def run(self) -> dict[str, Any]:
        """Run to `tfinal`. Frames of an earlier run in `outdir` are first moved to a subfolder."""
        self.tfinal = checks.number("tfinal", self.tfinal, allow_zero=True)
        self.num_output_times = checks.integer("num_output_times", self.num_output_times, 1)
        if self.output_style == 1 and self.tfinal < self.solution.t * (1 - SAME_TIME):
            raise InputError(
                f"tfinal = {self.tfinal:g} is before the solution's t = {self.solution.t:g}"
            )
        self._start_output()
        solution, times = self.solution, self._times_ahead()
        if times is not None and len(times) == 1:
            return dict(self.solver.status)

        settings = self.output_style, self.out_times, self.overwrite
        if times is not None:
            self.output_style, self.out_times = 2, times
        self.overwrite, last = True, solution.start_frame
        pyclaw_writer = solution.get_write_func

        def write(solution: Any, number: Any, path: str, **options: Any) -> None:
            nonlocal last
            if options["write_p"]:
                pyclaw_writer("hdf5")(solution, number, path, **options)
            else:
                self._write_frame(solution, number, path, **options)
                last = int(str(number))

        solution.get_write_func = lambda form: write if form == "hdf5" else pyclaw_writer(form)
        try:
            status: dict[str, Any] = super().run()
        finally:
            del solution.get_write_func
            self.output_style, self.out_times, self.overwrite = settings
            solution._start_frame, self._resumed = last, False
        return status
