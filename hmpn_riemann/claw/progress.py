"""Progress bars, for a terminal and for a notebook."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

from tqdm import tqdm

LAYOUT = "{percentage:3.0f}%|{bar}| t = {n:.4g} of {total:.4g} [{elapsed}<{remaining}]"
DELAY = 1.0  # seconds. A shorter run in a notebook shows no bar


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextlib.contextmanager
def time_bar(solver: Any, start: float, end: float | None, is_shown: bool) -> Iterator[None]:
    """Follow a solver's time, unless something else does."""
    if not is_shown or solver.progress is not None or end is None or end <= start:
        yield
        return
    with tqdm(total=end, initial=start, bar_format=LAYOUT, delay=DELAY * in_notebook()) as bar:
        solver.progress = lambda t: bar.update(min(t, end) - bar.n)
        try:
            yield
            bar.n = end
        finally:
            solver.progress = None
