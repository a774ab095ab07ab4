"""Interleaved timings, so that a machine's changing speed cancels in their ratios."""

import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

Key = TypeVar("Key")


def interleaved(
    jobs: Mapping[Key, Callable[[], Any]], rounds: int, calls: int = 1
) -> dict[Key, float]:
    """Each job's median seconds per call, over rounds in which all take turns, after a warm-up."""
    seconds = np.empty((1 + rounds, len(jobs)))
    for row in seconds:
        for i, job in enumerate(jobs.values()):
            start = time.perf_counter()
            for _ in range(calls):
                job()
            row[i] = (time.perf_counter() - start) / calls
    return dict(zip(jobs, np.median(seconds[1:], axis=0).tolist(), strict=True))
