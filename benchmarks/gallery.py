"""Recompute the tables and figures of docs/gallery.md, and put the tables in their places.

python benchmarks/gallery.py [problem ...]
"""

import importlib
import itertools
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from multiprocessing import Pool
from typing import Any

import numpy as np
from courses import hohlraum_truth, lattice_truth
from pages import fill
from paper_figures import last_frame, panels, save
from published import pipe_temperatures
from spectra import densmore_errors, olson_distances, picket_errors

import hmpn_riemann as hmpn
from hmpn_riemann.applications import kobayashi, lattice, milne, sunlit_slab
from hmpn_riemann.arrays import block_means, l1_error
from hmpn_riemann.output.drawing import along_line, axis_name, draw_field
from hmpn_riemann.output.frames import reference_fields

MODELS = {"HMP_N": {}, "HMP_N, `damping=0`": {"damping": 0}, "P_N": {"closure": "pn"}}


@dataclass(frozen=True)
class Entry:
    """A problem's table: each variant and closure is a row, and each degree a column."""

    degrees: Sequence[int]
    shown: int = 0  #: the degree in the figure, if there is one
    variants: Sequence[dict[str, Any]] = ({},)
    options: dict[str, Any] = field(default_factory=dict)
    name: str = "E"
    truth: Callable[[], Any] | None = None  #: where the application has no reference
    line: Sequence[Any] = (None, None)
    log: bool = False
    decades: int = 7


TIMES = [{"tfinal": t} for t in (1, 3.16, 10)]
FILTERS = [{"filter_strength": strength} for strength in (20, 0)]
APART = [{"lights": True}, {"lights": False}]
ENTRIES = {
    "inflow": Entry((1, 2, 3, 4)),
    "gaussian": Entry((1, 2, 3, 4, 6, 8), options={"num_cells": 150}),
    "bilateral": Entry((1, 2, 3, 4)),
    "lattice": Entry(
        (1, 2, 3, 4, 6, 7),
        4,
        options={"num_cells": 140},
        truth=lambda: block_means(lattice_truth(), (70, 70)),
        line=([3.5, 0], [3.5, 7]),
        log=True,
    ),
    "crossing_beams": Entry((1, 2, 4, 6), 4, APART, line=([0, 0.9], [1, 0.9])),
    "two_stars": Entry(
        (1, 2, 4), 2, APART, line=([0.9, 0, 0.5], [0.9, 1, 0.5]), log=True, decades=5
    ),
    "su_olson": Entry((1, 2, 4, 7, 8, 11), 4, TIMES, line=(None, [2])),
    "su_olson_cv": Entry((1, 2, 4, 7, 8, 11), 4, TIMES, line=(None, [2])),
    "shadow": Entry((1, 2, 3, 4), 4, line=([1, 0], [1, 0.12])),
    "marshak": Entry((1, 2, 3), 3, name="temperature"),
    "reed": Entry((1, 3, 4, 7, 8, 11), 8),
    "plane_source": Entry((1, 4, 7, 8, 12, 16), 8, FILTERS),
    "line_source": Entry((1, 4, 7, 8, 12), 8, FILTERS),
    "hohlraum": Entry((1, 2, 3, 4, 5, 6, 9), 6, truth=partial(hohlraum_truth, 130)),
    "pulse_3d": Entry((1, 2, 3, 4, 6), 4),
    "homogeneous_sphere": Entry((1, 3, 5, 6, 11, 12), 6, [{"depth": d} for d in (1, 4, 10)]),
}


def _error(values: Any, truth: Any) -> str:
    negative = values.min() < -1e-6 * values.max()
    percent = 100 * l1_error(block_means(values, truth.shape), truth)
    return f"{percent:.{1 if percent >= 1 else 2}f}%" + " †" * int(negative)


def _draw(problem: str, entry: Entry, frames: list[Any], truth: Any) -> None:
    if frames[0].model.num_dim == 1:
        line = panels(1, 1)
        line.figure.set_figwidth(7)
    else:
        *fields, line = panels(1, 3)
        top = max(frame.energy.max() for frame in frames)
        for axes, frame in zip(fields, frames, strict=True):
            draw_field(
                axes, frame, log=entry.log, limits=(10.0**-entry.decades * top * entry.log, top)
            )
    for frame in frames:
        x, values, axis = along_line(frame, frame.field(entry.name), *entry.line)
        line.plot(x, values, label=frame.model.name + " with lights" * bool(frame.lights))
    fine = np.kron(truth, np.ones(np.array(frame.num_cells) // truth.shape))
    line.plot(x, along_line(frame, fine, *entry.line)[1], "k--", lw=1, label="reference")
    line.set(xlabel=axis_name(frame, axis), ylabel=entry.name, title=f"t = {frame.t:g}")
    if entry.log:
        line.set(yscale="log", ylim=(2 * 10.0**-entry.decades, 2))
    line.legend()
    save(problem)


def errors_by_degree(problem: str) -> list[list[str]]:
    """Run a problem's table, and draw its figure."""
    entry = ENTRIES[problem]
    application = importlib.import_module(f"hmpn_riemann.applications.{problem}")
    rows = [["N", *map(str, entry.degrees)]]
    for variant in entry.variants:
        truth, shown = None, []
        for label, model in MODELS.items():
            rows.append([label + "".join(f", `{k}={v}`" for k, v in variant.items())])
            for degree in entry.degrees:
                frame = last_frame(application, degree=degree, **model, **entry.options, **variant)
                if truth is None:
                    truth = (
                        entry.truth()
                        if entry.truth
                        else reference_fields(application.reference, frame)[entry.name]
                    )
                rows[-1].append(_error(frame.field(entry.name), truth))
                shown += [frame] * (degree == entry.shown and "damping" not in model)
        if variant is entry.variants[0]:
            figure = shown, truth
        elif entry.variants is APART:
            figure[0][1] = shown[0]  # beside the same problem without lights
    if figure[0]:
        _draw(problem, entry, *figure)
    return rows


def kobayashi_errors() -> list[list[str]]:
    """The error at each published point, for HMP_4 and P_5."""
    rows = [["problem, case, line", "model", "error in % at each point, from the first"]]
    figure = panels(1, 3)
    for problem, axes in enumerate(figure, 1):
        for scattering in (False, True):
            models = [{"degree": 4}, {"degree": 5, "closure": "pn"}]
            frames = [
                last_frame(kobayashi, problem=problem, scattering=scattering, **m) for m in models
            ]
            points = [kobayashi.compare(frame) for frame in frames]
            for line in sorted({point[0] for point in points[0]}):
                for frame, compared in zip(frames, points, strict=True):
                    errors = [
                        f"{100 * (E / true - 1):+.0f}"
                        for name, _, true, E in compared
                        if name == line
                    ]
                    rows.append(
                        [
                            f"{problem}, {'i' * (1 + scattering)}, {line}",
                            frame.model.name,
                            " ".join(errors),
                        ]
                    )
        draw_field(axes, frames[0], log=True, at=5)
    save("kobayashi")
    return rows


def sunlit_shares() -> list[list[str]]:
    """The worst error of the reflected and the passed share, over the sun's height and the slab."""
    degrees, slabs = (2, 3, 4, 5, 7, 9), [(0.1, 1), (0.5, 1), (2, 0.9), (8, 0.99)]
    rows = [["N", *map(str, degrees)]]
    for lights, g in itertools.product((True, False), (0, 0.5, 0.85)):
        rows.append([f"HMP_N, `g={g}`, `lights={lights}`"])
        for degree in degrees:
            errors = [
                np.subtract(
                    *sunlit_slab.shares(
                        last_frame(
                            sunlit_slab,
                            degree=degree,
                            g=g,
                            lights=lights,
                            cosine=cosine,
                            depth=depth,
                            albedo=albedo,
                        )
                    )
                )
                for cosine, (depth, albedo) in itertools.product((0.2, 0.5, 1), slabs)
            ]
            rows[-1].append(f"{np.abs(errors).max():.3f}")
    return rows


def hopf_constants() -> list[list[str]]:
    """Milne's problem, from thin cells to thick ones."""
    depths = (0.1, 0.3, 0.5, 1, 2, 5, 1000)
    rows = [["σ dx", *map(str, depths)]]
    for degree in (1, 3, 7):
        rows.append([f"N = {degree}"])
        for depth in depths:
            count = max(round(20 / depth), 20)
            claw = milne.setup(degree, count, depth=count * depth, outdir=None)
            rows[-1].append(f"{milne.deep_q(claw.run_to_steady(1e-8)):.4f}")
    return rows


def checks_against_truth() -> list[list[str]]:
    """What `check=true` estimates for each problem's defaults, beside the true error."""
    rows = [["problem", "true error", "estimate", "from the grid", "from the degree", "refine"]]
    for problem, entry in ENTRIES.items():
        application = importlib.import_module(f"hmpn_riemann.applications.{problem}")
        frame = last_frame(application, **entry.options)
        truth = (
            entry.truth()
            if entry.truth
            else reference_fields(application.reference, frame)[entry.name]
        )
        found = hmpn.estimate_error(application.setup, num_output_times=1, **entry.options)
        errors = (
            l1_error(block_means(frame.field(entry.name), truth.shape), truth),
            found.total,
            found.grid,
            found.degree,
        )
        rows.append([problem, *(f"{100 * error:.2g}%" for error in errors), f"`{found.refine}`"])
    return rows


def draw_front_picture() -> None:
    """The README's: the default model on the lattice."""
    for axes, degree in zip(panels(1, 3), (2, 3, 4), strict=True):
        draw_field(axes, last_frame(lattice, degree=degree), log=True, limits=(1e-7, 1))
    save("front")


if __name__ == "__main__":
    others = {
        "readme": draw_front_picture,
        "kobayashi": kobayashi_errors,
        "sunlit_slab": sunlit_shares,
        "milne": hopf_constants,
        "crooked_pipe": pipe_temperatures,
        "picket_fence": picket_errors,
        "densmore": densmore_errors,
        "olson": olson_distances,
        "check": checks_against_truth,
    }
    names = sys.argv[1:] or [*ENTRIES, *others]
    with Pool() as pool:
        jobs = [
            pool.apply_async(others.get(name) or partial(errors_by_degree, name)) for name in names
        ]
        for name, job in zip(names, jobs, strict=True):
            if rows := job.get():
                fill("gallery.md", name, rows)
