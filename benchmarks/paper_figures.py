"""Redraw the figures of Li, Song and Zheng, at their resolutions, into docs/figures."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from hmpn_riemann.applications import bilateral, gaussian, inflow, lattice
from hmpn_riemann.output.drawing import along_line, draw_field

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "figures"


def last_frame(application: Any, **options: Any) -> Any:
    """Run an application without output."""
    claw = application.setup(outdir=None, num_output_times=1, **options)
    claw.run()
    return claw.frame()


def paper_frame(application: Any, **options: Any) -> Any:
    """The same with the paper's model, which has no damping."""
    return last_frame(application, damping=0, **options)


def panels(rows: int, columns: int) -> Any:
    """The axes of a new figure."""
    return plt.subplots(rows, columns, figsize=(4.2 * columns, 3.5 * rows), layout="constrained")[1]


def save(name: str) -> None:
    """Put the present figure among those of the docs."""
    plt.savefig(FOLDER / f"{name}.png", dpi=72)
    plt.close()
    print(FOLDER / f"{name}.png", flush=True)


def draw_inflow() -> None:
    """The solid line is the beam's direction, and the dashed ones are its true fronts."""
    for row, cosine in zip(panels(3, 3), (0.3, 0.6, 0.9), strict=True):
        for axes, t in zip(row, (0.05, 0.1, 0.2), strict=True):
            draw_field(axes, paper_frame(inflow, cosine=cosine, tfinal=t), limits=(0, 1.05))
            corner = t * np.array([cosine, np.sqrt(1 - cosine**2)])
            axes.axline((0, 0), corner, color="c", lw=1)
            axes.axvline(corner[0], color="c", lw=1, ls="--")
            axes.axhline(corner[1], color="c", lw=1, ls="--")
            axes.set_title(f"{axes.get_title()}, cos = {cosine}")


def draw_gaussian() -> None:
    """The contours should be circles."""
    for axes, degree in zip(panels(1, 3), (2, 3, 4), strict=True):
        frame = paper_frame(gaussian, degree=degree)
        draw_field(axes, frame)
        axes.contour(*frame.centers, frame.energy, 5, colors="w", linewidths=0.5)


def draw_bilateral() -> None:
    """HMP_N, P_N, and both along y = x."""
    for row, degree in zip(panels(3, 3), (2, 3, 4), strict=True):
        for axes, closure in zip(row, ("hmpn", "pn"), strict=False):
            frame = paper_frame(bilateral, degree=degree, closure=closure)
            draw_field(axes, frame, limits=(0, 1.3))
            row[2].plot(
                *along_line(frame, frame.energy, [-1, -1], [1, 1])[:2], label=frame.model.name
            )
        exact = along_line(frame, bilateral.reference(frame), [-1, -1], [1, 1])[:2]
        row[2].plot(*exact, "k--", lw=1, label="exact")
        row[2].set(xlim=(-0.5, 0.5), xlabel="x", title="E along y = x")
        row[2].legend(loc="lower left")


def draw_lattice() -> None:
    """On a log scale."""
    for axes, degree in zip(panels(1, 3), (2, 4, 6), strict=True):
        draw_field(axes, paper_frame(lattice, degree=degree), log=True, limits=(1e-7, 1))


if __name__ == "__main__":
    for draw in (draw_inflow, draw_gaussian, draw_bilateral, draw_lattice):
        draw()
        save(draw.__name__.replace("draw", "paper"))
