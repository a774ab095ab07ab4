"""From PyClaw's and PetClaw's domains to a process's part of the grid. It imports neither."""

import importlib
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import InputError
from ..problem.boundaries import Boundary, Side
from ..problem.cells import Cells
from ..problem.geometry import Geometry
from ..problem.grid import Grid
from ..ranks import launched
from ..scheme.subdomain import Subdomain
from .mapping import domain_with, physical_box

INSTALL_PETSC = (
    "use_petsc=true needs PETSc, and the petsc4py of the same version, up to 3.25. In a checkout, "
    "run make setup-mpi. Otherwise: PETSC_DIR=/path/to/petsc pip install 'petsc4py==3.N.*'"
)


def clawpack_package(use_petsc: bool) -> Any:
    """The module pyclaw, or petclaw."""
    if not use_petsc:
        if launched() > 1:
            raise InputError(
                "under mpiexec or srun, give use_petsc=true, or each rank runs the whole grid"
            )
        return importlib.import_module("clawpack.pyclaw")
    try:
        if not hasattr(importlib.import_module("petsc4py.PETSc"), "DA"):
            raise ImportError("this petsc4py is too new for PetClaw")
        return importlib.import_module("clawpack.petclaw")
    except ImportError as error:
        raise InputError(f"{INSTALL_PETSC} ({error})") from None


def cells_of(patch: Any) -> Cells:
    """The cells of a PyClaw or PetClaw patch that this process holds."""
    offset = (np.array(patch.grid.lower) - patch.lower_global) / patch.delta
    origin = tuple(np.rint(offset).astype(int).tolist())
    shape, whole = (tuple(map(int, n)) for n in (patch.grid.num_cells, patch.num_cells_global))
    return Cells(shape, origin, whole)


def package_of(domain: Any) -> Any:
    """The module that a domain belongs to."""
    petclaw = sys.modules.get("clawpack.petclaw")
    is_parallel = petclaw is not None and isinstance(domain, petclaw.Domain)
    return petclaw if is_parallel else sys.modules["clawpack.pyclaw"]


def graded_domain(*edges: ArrayLike, use_petsc: bool = False) -> Any:
    """A `pyclaw.Domain` whose cells have the given edges, through its `mapc2p`.

    Args:
        edges: for each axis, the increasing edges of its cells.
        use_petsc: return a `petclaw.Domain`, for a parallel run.
    """
    use_petsc = checks.flag("use_petsc", use_petsc)
    package = clawpack_package(True) if use_petsc else importlib.import_module("clawpack.pyclaw")
    return domain_with(package, edges)


def grid_of(patch: Any, geometry: Geometry) -> Grid:
    """This process's cells of a patch, in physical coordinates."""
    lower, upper, grading = physical_box(patch)
    return Grid(cells_of(patch), lower, upper, geometry, grading)


def subdomain_of(domain: Any, grid: Grid, sides: Mapping[Side, Boundary]) -> Subdomain:
    """This process's part of a domain."""
    patch, box = domain.patch, (grid, sides)
    if package_of(domain).__name__ == "clawpack.pyclaw":
        return Subdomain(*box)
    from .parallel import ParallelSubdomain

    return ParallelSubdomain(patch._da, *box)
