"""Refuse a grid that cannot fit in memory, before it is allocated."""

import contextlib
import math
import os
import resource
from collections.abc import Sequence
from pathlib import Path

from ..checks import InputError
from ..kernels import NUM_GHOST
from ..problem.model import Model
from ..ranks import launched_on_this_node

# Besides q: the coefficients of the sweeps, the medium and its temporaries.
OTHER_FIELDS = 16
CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def estimate(model: Model, shape: Sequence[int]) -> int:
    """Bytes for a run on these cells: the initial state, q, and q with its ghost cells."""
    rows, others = model.num_moments + 1, OTHER_FIELDS * model.num_groups
    padded = math.prod(int(n) + 2 * NUM_GHOST for n in shape)
    return 8 * (2 * rows * math.prod(map(int, shape)) + (rows + others) * padded)


def available() -> int:
    """The most that this process can have, sharing the machine with the ranks beside it."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    share = min(limits) // launched_on_this_node()
    own = resource.getrlimit(resource.RLIMIT_AS)[0]
    return share if own == resource.RLIM_INFINITY else min(share, own)


def check_memory(model: Model, shape: Sequence[int], num_ranks: int = 1) -> None:
    """Raise if a rank's share of the grid cannot fit."""
    needed, limit = estimate(model, shape) / num_ranks, available()
    if needed > limit:
        raise InputError(
            f"num_cells = {' x '.join(map(str, shape))} with {model.name} needs about "
            f"{needed / 1e9:,.1f} GB of memory per process, but there are {limit / 1e9:,.1f} GB"
        )
