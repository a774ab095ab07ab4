"""Each way of installing gives a working command, away from the checkout."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, python

PARTS = ["hmpn_riemann", "applications", "setup.py", "pyproject.toml", "README.md"]
PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


@pytest.mark.parametrize("way", ["checkout", "wheel", pytest.param("git", marks=pytest.mark.long)])
def test_pip_install(way, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    source.mkdir()
    for part in PARTS:
        (shutil.copytree if (ROOT / part).is_dir() else shutil.copy)(ROOT / part, source / part)
    if way == "wheel":
        python(*PIP, "wheel", *OFFLINE, source, check=True)
    if way == "git":
        for line in [
            "init",
            "add .",
            "-c user.name=test -c user.email=test@localhost commit -m all",
        ]:
            subprocess.run(["git", *line.split()], cwd=source, check=True, capture_output=True)
    target = {"checkout": source, "git": f"git+file://{source}"}.get(way) or next(
        Path().glob("*.whl")
    )
    python(*PIP, "install", *OFFLINE, "--target", site, target, check=True)
    shutil.rmtree(source)

    # With -S, the editable install of the checkout is out of sight.
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    cache = ROOT / "hmpn_riemann" / "simd" / "__pycache__"
    env = {"PYTHONPATH": ":".join([str(site), *libraries]), "HMPN_CACHE_DIR": str(cache)}
    words = "lattice num_cells=14 num_output_times=1 htmlplot=true".split()
    result = python("-S", site / "bin" / "hmpn", *words, env=env)
    assert result.returncode == 0, result.stderr
    assert (
        Path("_plots/frame0001fig0.png").exists() and (site / "hmpn_riemann" / "py.typed").exists()
    )


@pytest.mark.parametrize("minor", [18, 22, 25, 26])
def test_petsc4py_follows_the_petsc_of_the_machine(minor):
    Path("include").mkdir()
    Path("include/petscversion.h").write_text(
        f"#define PETSC_VERSION_MAJOR 3\n#define PETSC_VERSION_MINOR   {minor}\n"
    )
    line = [ROOT / "scripts" / "install-petsc4py", "echo"]
    result = subprocess.run(line, env={"PETSC_DIR": "."}, capture_output=True, text=True)
    assert (f"petsc4py==3.{minor}.*" in result.stdout) == (minor <= 25) == (result.returncode == 0)
