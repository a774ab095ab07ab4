"""Plots through VisClaw: ready pieces for a `setplot`, and its web pages and interactive prompt.

VisClaw finds no HDF5 frames by itself, so `plot_frames` hands them to it.
"""

import contextlib
import io
import logging
import os
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import ArrayLike

from ..checks import InputError
from ..ranks import tell
from .drawing import (
    draw_angles,
    draw_field,
    draw_image,
    draw_lineout,
    draw_side_flux,
    draw_spectrum,
)
from .folder import make_writable
from .frames import (
    PREFIX,
    Folder,
    Frame,
    Reference,
    frame_numbers,
    frame_path,
    load_frame,
    open_frame,
    require_frames,
)

FIGURE_SIZE = (7.0, 5.6)
BUTTONS = {
    "minus": "slower",
    "fast-backward": "first",
    "step-backward": "previous",
    "play": "play",
    "flip-horizontal": "reverse",
    "pause": "pause",
    "step-forward": "next",
    "fast-forward": "last",
    "plus": "faster",
}


def _frame_of(current_data: Any) -> Frame:
    """The frame that VisClaw is drawing, with its model and medium."""
    if "frame" not in current_data.user:
        plotdata = current_data.plotdata
        prefix = getattr(plotdata, "frame_prefix", PREFIX)
        path = frame_path(plotdata.outdir, current_data.frameno, prefix)
        frame = load_frame(plotdata.outdir, current_data.frameno, prefix) if path.exists() else None
        if frame is None or not np.isclose(frame.t, current_data.t, rtol=1e-6, atol=0):
            raise InputError(f"these plots need {path}: keep 'hdf5' in the run's output_format")
        current_data.user["frame"] = frame
    found: Frame = current_data.user["frame"]
    return found


def _add_figure(plotdata: Any, name: str, draw: Callable[[Any, Frame], None]) -> Any:
    number = max(plotdata._fignos, default=-1) + 1
    if name in plotdata.plotfigure_dict:
        name = f"{name} ({number})"
    figure = plotdata.new_plotfigure(name=name, figno=number)
    figure.kwargs = {"figsize": FIGURE_SIZE}
    axes = figure.new_plotaxes()
    axes.afteraxes = lambda current_data: draw(plt.gca(), _frame_of(current_data))
    return axes


def _add_field(plotdata: Any, name: str, log: bool, across: str, at: float | None) -> Any:
    def draw(axes: Any, frame: Frame) -> None:
        draw_field(axes, frame, name, log, False, across, at)

    return _add_figure(plotdata, name.replace("_", " "), draw)


def plot_energy(
    plotdata: Any,
    log: bool = False,
    arrows: bool = False,
    across: str = "z",
    at: float | None = None,
    limits: tuple[float, float] | None = None,
) -> Any:
    """Add a figure of E to a `setplot`'s plotdata, and return its VisClaw axes.

    Args:
        log: use a log scale.
        arrows: draw flux / E on top.
        across: in 3D, the slice lies across this axis.
        at: the coordinate of that slice, by default the centre.
        limits: the range of the colours. By default it follows each frame.
    """
    name = "log E" if log else "E"
    return _add_figure(
        plotdata,
        name + " and flux" * arrows,
        lambda axes, frame: draw_field(axes, frame, "E", log, arrows, across, at, limits),
    )


def plot_direct(
    plotdata: Any, log: bool = False, across: str = "z", at: float | None = None
) -> Any:
    """Add a figure of the uncollided part of E."""
    return _add_field(plotdata, "direct", log, across, at)


def plot_temperature(
    plotdata: Any, log: bool = False, across: str = "z", at: float | None = None
) -> Any:
    """Add a figure of the medium's temperature."""
    return _add_field(plotdata, "temperature", log, across, at)


def plot_density(
    plotdata: Any, log: bool = False, across: str = "z", at: float | None = None
) -> Any:
    """Add a figure of the gas's density."""
    return _add_field(plotdata, "density", log, across, at)


def plot_radiation_temperature(
    plotdata: Any, log: bool = False, across: str = "z", at: float | None = None
) -> Any:
    """Add a figure of (E / (a c))^(1/4)."""
    return _add_field(plotdata, "radiation_temperature", log, across, at)


def plot_lineout(
    plotdata: Any,
    reference: Reference | None = None,
    name: str = "E",
    log: bool = False,
    start: ArrayLike | None = None,
    end: ArrayLike | None = None,
) -> Any:
    """Add a figure of a field along a line, by default along x through the centre.

    Args:
        reference: a function of the `Frame`. It returns the true E over the cells, or a dict of
            fields by name, or None where it knows none.
        name: a row of the solution, or an array of the medium such as "temperature".
        start: the point at which the line begins.
        end: the point at which it ends.
    """
    return _add_figure(
        plotdata,
        f"{name} along a line",
        lambda axes, frame: draw_lineout(axes, frame, reference, name, log, start, end),
    )


def plot_angles(plotdata: Any, point: ArrayLike) -> Any:
    """Add a figure of the intensity at a point, over the directions in the x-y plane."""
    return _add_figure(plotdata, "intensity", lambda axes, frame: draw_angles(axes, frame, point))


def plot_spectrum(plotdata: Any, point: ArrayLike | None = None, side: str | None = None) -> Any:
    """Add a figure of each group's E at a point, or of what leaves through a side."""
    if isinstance(point, str) and side is None:
        point, side = None, point
    if (point is None) == (side is None):
        raise InputError("plot_spectrum needs either a point or a side")
    return _add_figure(
        plotdata, "spectrum", lambda axes, frame: draw_spectrum(axes, frame, point, side)
    )


def plot_side_flux(plotdata: Any, side: str) -> Any:
    """Add a figure of the incoming and the outgoing flux along a side."""
    return _add_figure(
        plotdata, f"flux at {side}", lambda axes, frame: draw_side_flux(axes, frame, side)
    )


def plot_image(
    plotdata: Any,
    direction: ArrayLike,
    pixels: int = 256,
    log: bool = False,
    extent: ArrayLike | None = None,
) -> Any:
    """Add a figure of what a distant observer sees, as `Frame.image` gives it."""
    return _add_figure(
        plotdata,
        "image",
        lambda axes, frame: draw_image(axes, frame, direction, pixels, log, extent),
    )


def _label_buttons(page: Path) -> None:
    """Matplotlib's movie takes its icons from a font on the web. Plain characters need none."""
    rules = "".join(f'.fa-{name}:before {{content: "{text}"}}' for name, text in BUTTONS.items())
    rules += ".fa {font-style: normal} .anim-buttons button {width: auto !important}"
    style = f"<style>{rules}</style>"
    page.write_text(re.sub(r"<link[^>]*font-awesome[^>]*>", lambda _: style, page.read_text()))


def _default_setplot(plotdata: Any) -> Any:
    plot_energy(plotdata)
    return plotdata


def _write_pages(setplot: Any, outdir: Path, plotdir: Path, prefix: str) -> None:
    from clawpack import pyclaw
    from clawpack.visclaw import animation_tools, data, frametools, plotpages

    make_writable(plotdir)
    for stale in [*plotdir.glob("frame*fig*.png"), *plotdir.glob("frame*.html")]:
        stale.unlink()
    plotdata = data.ClawPlotData()
    plotdata.outdir, plotdata.plotdir, plotdata._mode = str(outdir), str(plotdir), "printframes"
    frametools.set_show(setplot(plotdata))
    times = {}
    for number in frame_numbers(outdir, prefix):
        with open_frame(frame_path(outdir, number, prefix)) as (header, _):
            times[number] = header.t
    figures = [each.figno for each in plotdata.plotfigure_dict.values() if each._show]
    plotdata.timeframes_framenos, plotdata.timeframes_frametimes = list(times), times
    plotdata.timeframes_fignos, plotdata.timeframes_fignames = figures, plotdata._figname_from_num
    plotdata.latex = False
    plotdata.file_prefix = "fort"  # gives the pages and pictures their usual names
    plotpages.plotclaw2html(plotdata)
    for number in times:
        solution = pyclaw.Solution(number, path=outdir, file_format="hdf5", file_prefix=prefix)
        frametools.plot_frame(solution, plotdata, number)
    os.chdir(plotdir)
    if plotdata.html_movie == "JSAnimation":
        logging.getLogger("matplotlib.animation").setLevel(logging.WARNING)  # PyClaw shows INFO
        back = f"<html>\n<center><h3><a href={plotdata.html_index_fname}>Plot Index</a></h3>\n"
        animation_tools.make_anim_outputs_from_plotdir(
            ".", figures, ["html"], plotdata.movie_name_prefix, figsize=FIGURE_SIZE, raw_html=back
        )
        for page in Path().glob(f"{plotdata.movie_name_prefix}*.html"):
            _label_buttons(page)


def plot_frames(
    setplot: Callable[[Any], Any] | None = None,
    outdir: Folder = "_output",
    plotdir: Folder | None = None,
    interactive: bool = False,
    prefix: str = PREFIX,
) -> Path | None:
    """Have VisClaw draw a run's frames as web pages, or at its interactive prompt.

    The pages go to `plotdir`, by default `_plots` beside `outdir`. Returns their index.
    """
    require_frames(outdir, prefix)
    folder = Path(outdir).resolve()

    def prepared(plotdata: Any) -> Any:
        plotdata.format, plotdata.file_prefix = "hdf5", prefix
        plotdata.add_attribute("frame_prefix", prefix)
        plotdata.clearfigures()
        (setplot or _default_setplot)(plotdata)
        return plotdata

    if interactive:
        _prompt(prepared, folder)
        return None
    pages = folder.parent / "_plots" if plotdir is None else Path(plotdir).resolve()
    start, open_before = os.getcwd(), set(plt.get_fignums())
    try:
        # VisClaw prints a line for each file, and leaves one to the garbage collector to close.
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
            warnings.simplefilter("ignore", ResourceWarning)
            _write_pages(prepared, folder, pages, prefix)
    finally:
        os.chdir(start)
        for number in set(plt.get_fignums()) - open_before:
            plt.close(number)
    return pages / "_PlotIndex.html"


def _prompt(setplot: Any, folder: Path) -> None:
    from clawpack.visclaw.Iplotclaw import Iplotclaw

    class Prompt(Iplotclaw):
        def do_EOF(self, rest: str) -> bool:
            return True

    if plt.get_backend().lower() == "agg":
        tell("there is no display. At the prompt, 'save 0 e.png' saves figure 0; or use htmlplot")
    with contextlib.suppress(EOFError):
        Prompt(setplot=setplot, outdir=str(folder)).plotloop()
