"""A steady slab with a thick source, an absorber, a void and a scatterer side by side.

From W. H. Reed (1971), Nuclear Science and Engineering 46, 309.
"""

from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

import hmpn_riemann as hmpn
from hmpn_riemann import exact

EDGES = [0, 2, 3, 5, 6, 8]
ZONES: dict[str, list[float]] = {
    "sigma_a": [50, 5, 0, 0.1, 0.1],
    "sigma_s": [0, 0, 0, 0.9, 0.9],
    "source": [50, 0, 0, 1, 0],
}
STEADY = 50.0  # the time after which little changes


def _averages(edges: Any, zone_edges: Any, values: Any) -> Any:
    """The cell averages of a function that is constant in each zone."""
    integral = np.append(0, np.cumsum(np.diff(zone_edges) * values))
    return np.maximum(np.diff(np.interp(edges, zone_edges, integral)) / np.diff(edges), 0)


def setup(degree: int = 8, num_cells: Any = 400, tfinal: float = 100.0, **options: Any) -> Any:
    run = hmpn.Options.of(degree, num_cells, tfinal, **options)
    model, domain = run.model_and_domain([0], [8])
    zones = [hmpn.box_fraction(domain, *ends) for ends in pairwise(EDGES)]
    fields: dict[str, Any] = {name: np.dot(values, zones) for name, values in ZONES.items()}
    return run.controller(
        model,
        domain,
        {"problem": "reed"},
        initial=model.isotropic(0),
        medium=hmpn.Medium(**fields),
        boundary={"x_lower": hmpn.Reflective(), "x_upper": hmpn.Vacuum()},
    )


@cache
def _steady_state() -> tuple[Any, Any]:
    edges, dx = np.linspace(0, 8, 801, retstep=True)
    fields = (_averages(edges, EDGES, values) for values in ZONES.values())
    return edges, exact.steady_slab(float(dx), *fields)


def reference(frame: hmpn.Frame) -> Any:
    """The steady state of transport."""
    return (
        _averages(frame.edges[0], *_steady_state()) if frame.steady or frame.t >= STEADY else None
    )


def setplot(plotdata: Any) -> Any:
    hmpn.plot_lineout(plotdata, reference)
    hmpn.plot_angles(plotdata, [4])
    return plotdata


if __name__ == "__main__":
    hmpn.run_application()
