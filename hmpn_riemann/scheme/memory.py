"""Refuse a grid that cannot fit in memory, before it is allocated."""

import contextlib
import math
import os
import resource
from collections.abc import Sequence
from pathlib import Path

from ..checks import InputError
from ..kernels import NUM_GHOST
from ..limits import MAX_CELLS_PER_AXIS, MAX_ROW, refuse_more
from ..problem.model import Model
from ..ranks import launched_on_this_node

# Besides q: the coefficients of the sweeps, the medium and its temporaries.
OTHER_FIELDS = 16
STEADY_COPIES = 30  # of q, in a steady search
SPARE_ROWS = 5  # that the sweeps may have beside the moments and the lights
ROW_COPIES = 6  # of one group's longest row, in Clawpack's loop and the damping
BYTES_PER_GROUP, BYTES_PER_LIGHT = 60_000, 6_000  # of the structs, whatever the grid
CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def estimate(
    model: Model, shape: Sequence[int], num_lights: int = 0, is_steady: bool = False
) -> int:
    """Bytes for a run on these cells: the initial state, q, and q with its ghost cells."""
    rows, others = (
        model.num_moments + 1 + num_lights * model.num_groups,
        OTHER_FIELDS * model.num_groups,
    )
    padded = math.prod(int(n) + 2 * NUM_GHOST for n in shape)
    copies = 2 + STEADY_COPIES * is_steady
    row = ROW_COPIES * int(max(shape)) * (model.basis.size + num_lights)
    structs = model.num_groups * (BYTES_PER_GROUP + BYTES_PER_LIGHT * num_lights)
    return (
        8 * (copies * rows * math.prod(map(int, shape)) + (rows + others) * padded + row) + structs
    )


def available() -> int:
    """The most that this process can have, sharing the machine with the ranks beside it."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for path in CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    share = min(limits) // launched_on_this_node()
    own = resource.getrlimit(resource.RLIMIT_AS)[0]
    if own == resource.RLIM_INFINITY:
        return share
    with contextlib.suppress(OSError):  # the libraries have already taken a part of it
        own -= int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
    return min(share, own)


def check_counts(model: Model, shape: Sequence[int], num_lights: int = 0) -> None:
    """Raise if a grid has more cells along an axis than is supported."""
    refuse_more("cells along an axis of num_cells", int(max(shape)), MAX_CELLS_PER_AXIS)
    if len(shape) > 1:
        numbers = (int(max(shape)) + 2 * NUM_GHOST) * (model.basis.size + num_lights + SPARE_ROWS)
        refuse_more("numbers in a row of num_cells", numbers, MAX_ROW)


def check_memory(
    model: Model,
    shape: Sequence[int],
    num_ranks: int = 1,
    num_lights: int = 0,
    is_steady: bool = False,
) -> None:
    """Raise if a rank's share of the grid cannot fit."""
    needed, limit = estimate(model, shape, num_lights, is_steady) / num_ranks, available()
    if needed > limit:
        extras = f", {model.num_groups} groups" * (model.groups is not None)
        extras += f", {num_lights} lights" * bool(num_lights) + ", in a steady search," * is_steady
        raise InputError(
            f"num_cells = {' x '.join(map(str, shape))} with {model.name}{extras} needs about "
            f"{needed / 1e9:,.1f} GB of memory per process, but there are {limit / 1e9:,.1f} GB"
        )
