"""The parts of the gallery that are compared with published values, and not with `exact`."""

import numpy as np
from paper_figures import panels, save

from hmpn_riemann.applications import crooked_pipe
from hmpn_riemann.output.drawing import draw_field

# The time in ns, and T in eV at the five points: of N. A. Gentile (2001), and then of E. Steinberg
# and S. I. Heizler (2022). The authors of STORM read both from figure 8a of the latter.
PIPE = np.array(
    [
        [0.1006, 165, 50, 50, 50, 50, 175, 50, 50, 50, 50],
        [0.201, 284, 53, 50, 50, 50, 290, 53, 50, 50, 50],
        [0.5061, 393, 62, 50, 50, 50, 385, 61, 50, 50, 50],
        [1.012, 416, 82, 50, 50, 50, 418, 76, 50, 50, 50],
        [2.022, 431, 149, 50, 50, 50, 434, 120, 50, 50, 50],
        [4.946, 451, 233, 50, 50, 50, 445, 221, 50, 50, 49],
        [9.885, 455, 262, 70, 50, 50, 457, 261, 54, 49, 48],
        [19.76, 460, 284, 134, 57, 50, 462, 279, 107, 51, 49],
        [49.74, 471, 307, 192, 141, 55, 467, 308, 185, 128, 43],
        [99.42, 471, 324, 230, 191, 97, 469, 323, 226, 183, 79],
        [198.7, 476, 342, 267, 237, 138, 473, 341, 261, 234, 129],
        [500.3, 482, 366, 315, 287, 181, 472, 364, 308, 281, 180],
        [917.1, 488, 377, 340, 315, 202, 479, 377, 334, 309, 198],
    ]
)


def pipe_temperatures() -> list[list[str]]:
    """The five histories, beside the published ones."""
    rows = [["N", *(f"point {n}" for n in range(1, 6))]]
    field, lines = panels(1, 2)
    times, known = PIPE[:, 0], PIPE[:, 1:].T.reshape(2, 5, -1) / 1000
    for degree, style in [(3, "-"), (7, "--")]:
        claw = crooked_pipe.setup(degree=degree, outdir=None)
        claw.solution.state.keep_gauges = True
        claw.solver.evolve_to_time(claw.solution, claw.tfinal)
        rows.append([str(degree)])
        for n, history in enumerate(claw.solution.state.gauge_data):
            lines.semilogx(*history.T, f"C{n}{style}", label=f"HMP_{degree}" if n == 0 else None)
            found = np.interp(times, *history.T)
            outside = found - np.clip(found, known[:, n].min(axis=0), known[:, n].max(axis=0))
            rows[-1].append(f"{outside[np.abs(outside).argmax()]:+.3f}")
    for n, (mark, name) in enumerate([("o", "Gentile"), ("x", "Steinberg and Heizler")]):
        for point, values in enumerate(known[n]):
            lines.plot(times, values, f"C{point}{mark}", ms=4, label=None if point else name)
    draw_field(field, claw.frame(), "temperature")
    for n, point in enumerate(crooked_pipe.POINTS):
        field.plot(*point, f"C{n}o", mec="w", clip_on=False)
    lines.set(xlim=(0.01, 1000), ylim=(0, 0.68), xlabel="t in ns", ylabel="T in keV")
    lines.legend(ncols=2, fontsize=8)
    save("crooked_pipe")
    return rows
