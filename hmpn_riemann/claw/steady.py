"""From a controller's solution to its steady state."""

import sys
from typing import Any

from tqdm import tqdm

from .. import checks
from ..arrays import Array
from ..checks import InputError
from ..scheme.explicit.split import SplitScheme
from ..scheme.memory import check_memory
from ..scheme.slow.steady import Outcome, SteadySearch
from .progress import in_notebook


def check_steady(solver: Any) -> None:
    """Raise unless a solver's problem can be taken to a steady state."""
    if solver.scheme.medium.gas is not None:
        raise InputError("run_to_steady cannot be used with a gas: call run")
    if not isinstance(solver.scheme, SplitScheme):
        raise InputError("scheme='paper' has no steady solver")
    if solver.step_source is not None or solver.before_step is not None:
        raise InputError("a steady state cannot be found with a step_source or a before_step")
    scheme = solver.scheme
    with scheme.subdomain.together():
        shape, num_lights = scheme.subdomain.cells.shape, len(scheme.rows.rays)
        check_memory(scheme.model, shape, num_lights=num_lights, is_steady=True)
    if solver.scheme.varies:
        raise InputError(
            "a steady state needs a source, inflows and lights that are no functions of time"
        )


def _mean_of_two_steps(scheme: Any, q: Array, t: float, dt: float, order: int) -> Array:
    """The two orders of the sweeps have different fixed points. The books are the mean's too."""
    start = q.copy("F")
    scheme.step(q, t, dt, order, 0)
    first, sums = q.copy("F"), scheme.tally.sums.copy()
    scheme.step(q, t + dt, dt, order, 1)
    if scheme.model.num_dim > 1:
        scheme.tally.sums[:], q = (sums + scheme.tally.sums) / 2, (first + q) / 2
    # The books count the shortest step, whatever step a cell has taken.
    return q if scheme.paces is None else start + (q - start) / scheme.paces


def settle(solver: Any, solution: Any, tolerance: float, log: Any) -> Outcome:
    """Make the steady state the solution, and open the ledger again for two steps from there.

    An interrupt leaves the solution as it was.
    """
    scheme, dt, t = solver.scheme, solver.ordinary_step(), solution.t
    books, was_steady = scheme.backup(), scheme.is_steady
    hidden = not (scheme.subdomain.is_root and (sys.stderr.isatty() or in_notebook()))
    try:
        scheme.is_steady = scheme.skins.is_steady = True
        search = SteadySearch(scheme, solution.q, t, dt, solver.order)
        with tqdm(bar_format="{desc} [{elapsed}]", disable=hidden) as bar:

            def progress(now: Outcome) -> None:
                text = f"after {now.steps} steps, the steady state is {now.distance.whole:.1e} away"
                log(text) if hidden else bar.set_description_str(text)

            outcome = search.run(tolerance, progress)
        scheme.reopen_ledger(search.q)
        mean = _mean_of_two_steps(scheme, search.q, t, dt, solver.order)
        solution.state.q[...], solution.state.t = mean, t + 2 * dt
    except BaseException:
        if solution.t == t:
            scheme.put_back(books)
            scheme.is_steady = was_steady
        raise
    finally:
        scheme.skins.is_steady = False
    solver.status["numsteps"] += outcome.steps + 2
    solver.status["steady_distance"] = outcome.distance.whole
    solver.write_gauge_values(solution)
    return outcome


def warn_if_short(outcome: Outcome, tolerance: float) -> None:
    """Say that a search has missed its tolerance."""
    if outcome.cause:
        whole, cell = outcome.distance
        checks.warn(
            f"the steady state was not reached to the tolerance {tolerance:g}: after "
            f"{outcome.steps} steps, {outcome.cause}. The estimated relative distance is "
            f"{whole:.1e} in L1, and {cell:.1e} in the worst cell"
        )
