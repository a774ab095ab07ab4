"""Notices and errors among MPI ranks: a notice shows once, and an error leaves no rank waiting."""

import os
import sys
from types import TracebackType


def rank_and_size() -> tuple[int, int]:
    """This process's rank and the number of ranks: (0, 1) unless PETSc is in use."""
    petsc = sys.modules.get("petsc4py.PETSc")
    if petsc is None or not petsc.Sys.isInitialized():
        return 0, 1
    return petsc.COMM_WORLD.getRank(), petsc.COMM_WORLD.getSize()


def tell(message: str) -> None:
    """Print a notice on stderr, from the first rank alone."""
    if rank_and_size()[0] == 0:
        print(f"hmpn_riemann: {message}", file=sys.stderr, flush=True)


def end_all_ranks(status: int) -> None:
    """Leave without MPI's farewell, which waits for the others. `mpiexec` then ends them too."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def _report_and_end(
    kind: type[BaseException], error: BaseException, traceback: TracebackType | None
) -> None:
    sys.__excepthook__(kind, error, traceback)
    end_all_ranks(1)


def end_run_on_uncaught_error() -> None:
    """In a parallel run, let an exception that nobody catches end every rank."""
    if rank_and_size()[1] > 1 and sys.excepthook is sys.__excepthook__:
        sys.excepthook = _report_and_end
