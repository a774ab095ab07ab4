"""The worker threads of a process, which take tasks from a board without any Python.

A task is a count, and then so many items of four words: an entry, the thread's own struct, the
address of a counter, and a number of parts. The thread takes parts from each counter until none are
left, so a slow core simply gets fewer. The caller posts one task for each worker, does the first
itself, and takes back those that have not been begun. Workers that are slow to wake, busy with
another caller or lost in a fork therefore cost time, and nothing else.
"""

import contextlib
import ctypes
import os
import threading

import numpy as np

from ..arrays import Array
from .compiler import Entry, kernel
from .lanes import Ints
from .shared import add_to_word, call_address, read_word, swap_word, words_at
from .structs import Struct

MOST_THREADS = 1024
LINE = 16  # words that no two workers share, or the processors would pass them back and forth
# The board's first line, and then that of each worker.
IN_USE, UNFINISHED = range(2)
POSTED, ALIVE = range(2)
# An idle worker offers its core to others so many times, then takes so many naps, and then ends.
SPINS, NAPS, NAP_MICROSECONDS = 4000, 500, 40

_LIBC = ctypes.CDLL(None)
_BOARD = np.zeros((1 + MOST_THREADS) * LINE, np.int64)
_WORDS = _BOARD.data


class Job(Struct):
    """Tasks that may run at the same time."""

    count: int
    tasks: Ints  #: their addresses
    num_counters: int
    counters: Ints  #: a LINE apart
    board: Ints
    give_way: int  #: the addresses of sched_yield and usleep
    sleep: int

    @classmethod
    def of(cls, addresses: list[int], counters: Array) -> "Job":
        """For tasks that the caller keeps alive."""
        job = cls(count=len(addresses), tasks=np.array(addresses, np.int64), board=_BOARD)
        job.update(counters=counters, num_counters=len(counters))
        for field, name in [("give_way", "sched_yield"), ("sleep", "usleep")]:
            setattr(job, field, ctypes.cast(getattr(_LIBC, name), ctypes.c_void_p).value)
        return job


@kernel
def _run_task(address: int) -> None:
    task = words_at(address)
    for i in range(1, 1 + 4 * task[0], 4):
        counter, parts = words_at(task[i + 2]), task[i + 3]
        part = add_to_word(counter, 0, 1)
        while part < parts:
            call_address(task[i], task[i + 1], part, parts)
            part = add_to_word(counter, 0, 1)


@kernel
def _take_task(board: Ints, worker: int) -> bool:
    place = worker * LINE + POSTED
    address = swap_word(board, place, 0) if read_word(board, place) else 0
    if address:
        _run_task(address)
        add_to_word(board, UNFINISHED, -1)
    return bool(address != 0)


def run_job(job: Job, worker: int, _: int) -> None:
    """Return when all the tasks are done. As a `worker` above 0, serve until there are no more."""
    board = job.board
    for n in range(job.num_counters):
        job.counters[n * LINE] = 0
    if worker:
        if swap_word(board, worker * LINE + ALIVE, 1):
            return
        idle = 0
        while idle < SPINS + NAPS:
            idle = 0 if _take_task(board, worker) else idle + 1
            if idle:
                call_address(job.give_way if idle < SPINS else job.sleep, NAP_MICROSECONDS, 0, 0)
        swap_word(board, worker * LINE + ALIVE, 0)
    elif job.count < 2 or swap_word(board, IN_USE, 1):
        for n in range(job.count):
            _run_task(job.tasks[n])
    else:
        swap_word(board, UNFINISHED, job.count - 1)
        for n in range(1, job.count):
            swap_word(board, n * LINE + POSTED, job.tasks[n])
        _run_task(job.tasks[0])
        for n in range(1, job.count):
            _take_task(board, n)
        while read_word(board, UNFINISHED):
            call_address(job.give_way, 0, 0, 0)
        swap_word(board, IN_USE, 0)


RUN_JOB = Entry.in_parts(run_job, Job)


def wake_workers(count: int) -> None:
    """Start those of the workers 1 to `count` that have ended."""
    if all(_WORDS[LINE + ALIVE : (count + 1) * LINE : LINE]):
        return
    for worker in range(1, count + 1):
        if not _WORDS[worker * LINE + ALIVE]:
            serve = RUN_JOB.bound(Job.of([], _BOARD[:0]), worker)
            with contextlib.suppress(RuntimeError):  # the system allows no more threads
                threading.Thread(target=serve, name=f"hmpn-{worker}", daemon=False).start()


os.register_at_fork(after_in_child=lambda: _BOARD.fill(0))
