"""The parts of the gallery that have frequency groups."""

import itertools

import numpy as np
from paper_figures import last_frame, panels, save

from hmpn_riemann.applications import densmore, olson, picket_fence
from hmpn_riemann.arrays import block_means, l1_error
from hmpn_riemann.output.drawing import draw_field, draw_spectrum

# Along the diagonal at ct = 3: the distance, and log10 of T^4 or of E / (a c). They are
# G. L. Olson's (2020), which the authors of STORM read from figure 6 of E. Steinberg and
# S. I. Heizler (2023).
OLSON = {
    "T^4": [(0.014, -4.855), (0.228, -5.023), (0.468, -5.676), (0.676, -6.272),
            (0.749, -4.528), (0.863, -5.529), (0.979, -6.667), (1.173, -7.636), (1.461, -7.942)],
    "E": [(0.01, -1.514), (0.302, -1.651), (0.531, -1.958), (0.759, -2.303), (1.024, -3.319),
          (1.384, -4.422), (1.753, -5.368), (2.213, -6.153)],
}  # fmt: skip


def picket_errors() -> list[list[str]]:
    """With the filter and without."""
    rows = [["case", "t", "clear group", "opaque group", "e", "clear group, no filter"]]
    figure = dict(zip("BC", panels(1, 2), strict=True))
    for case, t in itertools.product("BC", (1, 3, 10)):
        frame, bare = (
            last_frame(picket_fence, case=case, tfinal=t, **each)
            for each in ({}, {"filter_strength": 0})
        )
        truth = picket_fence.reference(frame)
        errors = [frame.error(values, name) for name, values in truth.items()]
        rows.append(
            [
                case,
                str(t),
                *(f"{each:.2%}" for each in [*errors, bare.error(truth["E[0]"], "E[0]")]),
            ]
        )
        if t == 10:
            x, axes = frame.centers[0], figure[case]
            for name, values in truth.items():
                axes.plot(x, frame.field(name), label=name)
                axes.plot(x, values, "k--", lw=1)
            axes.plot(x, bare.field("E[0]"), "C0:", label="E[0], no filter")
            axes.set(xlim=(0, 6), xlabel="x", title=f"case {case}, t = 10; dashed: exact")
            axes.legend()
    save("picket_fence")
    return rows


def densmore_errors() -> list[list[str]]:
    """Against a run with 64 groups on 900 cells."""
    finest, cells = last_frame(densmore, num_groups=64, num_cells=900), (75, 150, 300)
    rows, (line, spectrum) = [["groups", *(f"{n} cells" for n in cells)]], panels(1, 2)
    for count in (4, 8, 16, 32):
        frames = [last_frame(densmore, num_groups=count, num_cells=n) for n in cells]
        errors = [
            l1_error(f.temperature, block_means(finest.temperature, f.num_cells)) for f in frames
        ]
        rows.append([str(count), *(f"{each:.1%}" for each in errors)])
        line.plot(frames[2].centers[0], frames[2].temperature, label=f"{count} groups")
    line.plot(finest.centers[0], finest.temperature, "k--", lw=1, label="64 groups, 900 cells")
    line.set(xlabel="x in cm", ylabel="T in keV", title="300 cells, t = 1 ns", ylim=(0, 1.25))
    line.legend(ncols=2, fontsize=8)
    draw_spectrum(spectrum, frames[2], [1.0])
    save("densmore")
    return rows


def olson_distances() -> list[list[str]]:
    """From the published values, before the first block and beyond its corner."""
    rows = [["N", "T⁴ before the block", "E before it", "T⁴ beyond", "E beyond"]]
    field, line = panels(1, 2)
    for degree, style in [(3, ":"), (7, "-")]:
        frame = last_frame(olson, degree=degree, per_decade=6 if degree == 3 else 12)
        r, distances = np.sqrt(2) * frame.centers[0][:, 0], []
        for n, (name, values) in enumerate([("T^4", frame.temperature**4), ("E", frame.energy)]):
            (x, known), logs = np.transpose(OLSON[name]), np.log10(values.diagonal())
            line.plot(r, logs, f"C{n}{style}", label=f"${name}$, HMP_{degree}")
            line.plot(x, known, f"C{n}o", ms=4)
            apart = np.abs(np.interp(x, r, logs) - known)
            distances.append([apart[x < 0.7].max(), apart[x > 0.7].max()])
        rows.append(
            [
                f"{degree}, with {frame.model.num_groups} groups",
                *(f"{each:.2f}" for each in np.ravel(distances, "F")),
            ]
        )
    draw_field(field, frame, "temperature")
    line.set(
        xlim=(0, 2.5), xlabel="distance along the diagonal", ylabel="log10", title="marks: Olson"
    )
    line.legend()
    save("olson")
    return rows
