"""Notices and errors among MPI ranks: a notice shows once, and an error leaves no rank waiting."""

import os
import re
import sys
from types import TracebackType

# What Open MPI, MPICH and Intel MPI, MVAPICH, and Slurm's srun tell each process. A batch script
# of Slurm, which is one process, has only SLURM_NTASKS and its like.
WORLD_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
LOCAL_SIZES = (
    "OMPI_COMM_WORLD_LOCAL_SIZE",
    "MPI_LOCALNRANKS",
    "MV2_COMM_WORLD_LOCAL_SIZE",
    "SLURM_STEP_TASKS_PER_NODE",
)


def _count(names: tuple[str, ...]) -> int:
    # Slurm writes lists such as 4(x2),3, which start with the fullest node.
    found = (re.match(r"\d+", os.environ.get(name, "")) for name in names)
    return max(next((int(match[0]) for match in found if match), 1), 1)


def launched() -> int:
    """How many processes the launcher has started, whether or not they use MPI."""
    return _count(WORLD_SIZES)


def launched_on_this_node() -> int:
    """How many of them share this machine."""
    return _count(LOCAL_SIZES)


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
