"""How many threads a run uses."""

import contextlib
import math
import multiprocessing
import os
import re
from pathlib import Path
from typing import Any

from .. import checks
from ..ranks import launched, rank_and_size
from ..simd.team import Team
from ..simd.workers import MOST_THREADS

# Numbers of q that a thread must have for itself. With fewer, passing them between the caches of
# the cores costs more than the thread saves.
LEAST_SHARE = 12_000
FINEST_GRAIN = 16
CGROUPS = Path("/sys/fs/cgroup")


def checked_threads(threads: Any) -> int | None:
    """A user's `threads`."""
    return None if threads is None else checks.integer("threads", threads, 1, MOST_THREADS)


def _quota() -> float:
    """The cores' worth of time that this process's control group and those above it allow."""
    folders, least = [CGROUPS / "cpu", CGROUPS], math.inf
    with contextlib.suppress(OSError):
        for own in re.findall(r"^0::/(.+)$", Path("/proc/self/cgroup").read_text(), re.MULTILINE):
            folders += [CGROUPS / each for each in (own, *Path(own).parents)]
    for folder in folders:
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                least = min(least, quota / period if quota > 0 else math.inf)
    return least


def default_threads() -> int:
    """One under MPI and in a pool's worker. Else OMP_NUM_THREADS, or the cores that may be used."""
    if launched() > 1 or rank_and_size()[1] > 1 or multiprocessing.parent_process() is not None:
        return 1
    if asked := re.match(r"\s*0*([1-9]\d*)", os.environ.get("OMP_NUM_THREADS", "")):
        return min(int(asked[1]), MOST_THREADS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(int(min(cores or 1, _quota(), MOST_THREADS)), 1)


def team_for(threads: int | None, numbers: int) -> Team:
    """As many of the allowed threads as pay for a q of this size."""
    shares = numbers // LEAST_SHARE
    size = min(threads or default_threads(), shares) if shares > 1 else 1
    return Team(size, min(shares // size, FINEST_GRAIN))
