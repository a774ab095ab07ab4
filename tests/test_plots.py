"""Plots through VisClaw, with no display."""

import re
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import command, run

import hmpn_riemann as hmpn
from hmpn_riemann.applications import gaussian, pulse_3d
from hmpn_riemann.cli.command import application_names, main
from hmpn_riemann.output.drawing import draw_field, draw_lineout


@pytest.fixture
def axes():
    yield plt.figure().add_subplot()
    plt.close("all")


@pytest.mark.parametrize("name", application_names())
def test_every_application_draws_pages_whose_links_hold(name):
    t = {"advected_pulse": 1e-6, "radiative_shock": 1e-3, "disk": 0.02}.get(name, 0.2)
    main([name, *f"degree=2 num_cells=12 tfinal={t} num_output_times=1 htmlplot=true".split()])
    for page in Path("_plots").glob("*.html"):
        for link in re.findall(r'(?:src|href)\s*=\s*"?([\w.]+\.(?:png|html))', page.read_text()):
            assert (page.parent / link).exists(), f"{page} links to {link}"
    picture = plt.imread("_plots/frame0001fig0.png")[..., :3]
    assert (np.ptp(picture, axis=2) > 0.3).sum() > 300  # axes and labels alone are grey


def test_the_prompt_steps_through_the_frames():
    keys = "\nn\nsave 0 picture.png\nn\nn\n"
    result = command(
        "gaussian num_cells=12 num_output_times=1 iplot=true", input=keys, env={"DISPLAY": ""}
    )
    assert result.returncode == 0 and "Traceback" not in result.stderr
    assert "Plotting Frame 1 at t = 0.5" in result.stdout and Path("picture.png").exists()


def test_pieces_mix_with_the_items_of_visclaw():
    def setplot(plotdata):
        item = hmpn.plot_energy(plotdata, log=True).new_plotitem(plot_type="2d_contour")
        item.plot_var, item.contour_levels = 0, [0.1]
        hmpn.plot_temperature(plotdata)
        hmpn.plot_lineout(plotdata, lambda frame: frame.energy**2)
        return plotdata

    gaussian.setup(num_cells=12, num_output_times=1, outdir="a b/é").run()
    index = hmpn.plot_frames(setplot, "a b/é")
    assert len(list(index.parent.glob("frame0001fig?.png"))) == 3


def test_a_slice_shows_the_cells_that_it_names(axes):
    frame = run(pulse_3d, degree=1, num_cells=(4, 5, 6), tfinal=0.1)
    draw_field(axes, frame, across="y", at=-0.5)
    np.testing.assert_array_equal(axes.images[0].get_array(), frame.energy[:, 1].T)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x", "z")


def test_a_line_follows_its_cells(axes):
    frame = run(gaussian, num_cells=10)
    draw_lineout(axes, frame, lambda frame: 2 * frame.energy, start=[-1, -1], end=[1, 1])
    np.testing.assert_allclose(axes.lines[1].get_ydata(), 2 * np.diag(frame.energy), atol=1e-12)


def test_a_frame_draws_itself_and_prints_a_table():
    frame, lines = run(gaussian, num_cells=10), []
    np.testing.assert_array_equal(frame.plot("Fx").images[0].get_array(), frame.flux[0].T)
    plt.close("all")
    for each in frame, frame.ledger:
        each._repr_pretty_(SimpleNamespace(text=lines.append), False)
    assert "HMP_4" in lines[0] and "x_lower" in lines[0] and "imbalance" in lines[1]
    assert len(repr(frame)) < 80


def test_a_movie_needs_no_network():
    gaussian.setup(num_cells=12, num_output_times=1).run()
    (movie,) = hmpn.plot_frames().parent.glob("movie*.html")
    assert "https:" not in movie.read_text() and '"pause"' in movie.read_text()
