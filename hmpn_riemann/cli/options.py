"""The options that all applications share. `--help` reads them without importing PyClaw."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .. import checks
from ..checks import InputError
from ..claw.grids import clawpack_package
from ..claw.mapping import domain_with
from ..kernels import NUM_GHOST
from ..problem.model import Model
from ..ranks import rank_and_size, tell
from ..scheme.memory import check_counts, check_memory


@dataclass
class Options:
    """What an application's `setup` needs to turn its problem into a controller.

    Args:
        degree: N, the highest degree of the moments, from 1 to 16
        num_cells: one number for all axes, or one for each, such as 128,4
        tfinal: the time at which the run ends
        closure: hmpn, mpn or pn
        order: 1 or 2
        scheme: default, implicit for slow problems, or paper for the paper's own slow scheme
        reduced_c: a slower speed of light, for fewer steps
        filter_strength: damps the degrees from 2 up, which smooths sharp fronts
        damping: of the top degree. By default 1 for hmpn, else 0. With 0 it is the paper's model
        outdir: the folder for the frames, or none to write nothing
        num_output_times: the number of frames after the first
        restart: go on from the last whole frame in outdir
        use_petsc: share the grid among the ranks of mpiexec
        threads: the most to use. By default, OMP_NUM_THREADS or all the cores
    """

    degree: int
    num_cells: int | Sequence[int]
    tfinal: float
    closure: str = "hmpn"
    order: int = 2
    scheme: str = "default"
    filter_strength: float = 0.0
    outdir: str | os.PathLike[str] | None = "_output"
    num_output_times: int = 10
    restart: bool = False
    use_petsc: bool = False
    reduced_c: float | None = None
    damping: float | None = None
    threads: int | None = None

    @classmethod
    def of(cls, degree: Any, num_cells: Any, tfinal: Any, **others: Any) -> "Options":
        """Like the constructor, but a misspelt name gets a suggestion."""
        names = [field.name for field in fields(cls)]
        for name in others:
            if name not in names:
                raise checks.unknown("option", name, names)
        return cls(degree, num_cells, tfinal, **others)

    def __post_init__(self) -> None:
        self.tfinal = checks.number("tfinal", self.tfinal, allow_zero=True)
        self.num_output_times = checks.integer("num_output_times", self.num_output_times, 1)
        self.restart = checks.flag("restart", self.restart)
        self.use_petsc = checks.flag("use_petsc", self.use_petsc)
        if self.outdir is None and self.restart:
            raise InputError("restart needs an outdir")
        if self.outdir is not None and not (
            isinstance(self.outdir, str | os.PathLike) and os.fspath(self.outdir)
        ):
            raise InputError(f"outdir must name a folder, not {self.outdir!r}")

    def model_and_domain(
        self,
        lower: Sequence[float],
        upper: Sequence[float],
        edges: Callable[..., Sequence[Any]] | None = None,
        **model_options: Any,
    ) -> tuple[Model, Any]:
        """The model, and the grid between two corners. One that cannot fit in memory is refused.

        For a graded grid, `edges` takes the number of cells on each axis, and returns their edges.
        """
        model_options.setdefault("reduced_c", self.reduced_c)
        model = Model(self.degree, len(lower), self.closure, **model_options)
        given = np.atleast_1d(np.array(self.num_cells, dtype=object))
        if given.shape not in [(1,), (model.num_dim,)]:
            raise InputError(
                f"num_cells must be one number, or one for each of the {model.num_dim} axes, "
                f"not {self.num_cells}"
            )
        shape = [checks.integer("num_cells", n, 1) for n in np.resize(given, model.num_dim)]
        package = clawpack_package(self.use_petsc)
        num_ranks = rank_and_size()[1] if self.use_petsc else 1
        check_memory(model, shape, num_ranks)
        check_counts(model, shape)
        # PETSc has its own, obscure error for a rank with no cells at all.
        if num_ranks > 1 and math.prod(n // NUM_GHOST for n in shape) < num_ranks:
            raise InputError(
                f"num_cells = {shape} leaves some of the {num_ranks} ranks fewer cells than the "
                f"ghost width of {NUM_GHOST}: use more cells or fewer ranks"
            )
        if edges is not None:
            return model, domain_with(package, tuple(edges(*shape)))
        axes = zip(map(float, lower), map(float, upper), shape, "xyz", strict=False)
        return model, package.Domain([package.Dimension(*axis) for axis in axes])

    def controller(
        self, model: Model, domain: Any, parameters: Mapping[str, Any], **problem: Any
    ) -> Any:
        """`make_controller` for a problem's `initial`, `boundary` and `medium`.

        `parameters` name the problem in its frames, and a restart with other ones is refused.
        """
        from ..claw.factory import make_controller
        from ..output.frames import frame_numbers

        names = ("order", "scheme", "filter_strength", "damping")
        method = {name: getattr(self, name) for name in names}
        claw = make_controller(
            model, domain, tfinal=self.tfinal, threads=self.threads, **method, **problem
        )
        claw.parameters = {**parameters, **method, "scheme": self.scheme.lower()}
        claw.parameters["damping"] = claw.solver.scheme.damping
        claw.num_output_times, claw.verbosity = self.num_output_times, 0
        if self.outdir is None:
            claw.output_format = None
        else:
            claw.outdir = os.fspath(self.outdir)
        if self.restart and frame_numbers(claw.folder):
            claw.resume()
        elif self.restart:
            tell(f"there is no frame in {claw.folder} to restart from, so the run starts at t = 0")
        return claw
