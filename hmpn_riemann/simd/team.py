"""The threads of one run, and the division of its kernels' work among them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .compiler import Entry
from .structs import Scratches, Struct
from .workers import LINE, RUN_JOB, Job, wake_workers

Stage = Callable[[], None]


def _turns(thread: int, count: int, num_structs: int) -> list[int]:
    """A thread's own structs, and then those of the next thread from their far end."""

    def own(number: int) -> range:
        return range(number * num_structs // count, -(-(number + 1) * num_structs // count))

    return list(dict.fromkeys([*own(thread), *reversed(own((thread + 1) % count))]))


class Team:
    """So many threads, each with its own copy of the scratch of every struct that it meets."""

    def __init__(self, size: int = 1, grain: int = 1) -> None:
        """`grain` is the number of parts for each thread, by which they even out their loads."""
        self.size, self._grain = size, grain if size > 1 else 1
        self._scratches: list[Scratches] = [{} for _ in range(size)]

    def renewed(self) -> "Team":
        """The same threads, for structs that this team should not keep alive."""
        return Team(self.size, self._grain)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Team":
        return self.renewed()

    def parts(self, num_structs: int, most: float) -> int:
        """Into how many parts each of so many structs is split."""
        wanted = max(
            self.size // math.gcd(num_structs, self.size), self.size * self._grain // num_structs
        )
        return int(max(min(wanted, most), 1))

    def stage(
        self,
        entry: Entry,
        structs: Sequence[Struct],
        most_parts: float = math.inf,
        wrap: Callable[[Any, int], Struct] | None = None,
    ) -> Stage:
        """A function that runs an entry on all parts of some independent structs.

        No interrupt can come between them. With `wrap`, the entry gets what that makes of a
        thread's own struct and its number.
        """
        parts = self.parts(len(structs), most_parts)
        count, kept, tasks = min(self.size, parts * len(structs)), [], []
        counters = np.zeros((len(structs), LINE), np.int64)
        for struct in structs:
            struct.check()
        for thread in range(count):
            words = []
            for number in _turns(thread, count, len(structs)):
                own = structs[number].twin(self._scratches[thread]) if thread else structs[number]
                kept.append(own := wrap(own, thread) if wrap else own)
                words += [entry.compiled.address, own.address, counters[number].ctypes.data, parts]
            tasks.append(np.array([len(words) // 4, *words], np.int64))
        if parts * len(structs) == 1:
            return entry.bound(kept[0])
        run = RUN_JOB.bound(Job.of([task.ctypes.data for task in tasks], counters))
        vars(run)["kept"] = kept, tasks, structs

        def wake_and_run() -> None:
            wake_workers(count - 1)
            run()

        return wake_and_run if count > 1 else run
