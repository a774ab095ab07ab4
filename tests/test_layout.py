"""Imports run down the list of docs/code.md, and each library is known in one place."""

import ast
import importlib.util

import pytest
from helpers import ROOT

PACKAGE = ROOT / "hmpn_riemann"
LAYERS = "cli claw output observe scheme media problem kernels simd closure exact".split()
BASE = "arrays checks ranks gauge_hook compat limits __version__".split()
ONLY_IN = {
    "numba": {"simd", "exact"},
    "llvmlite": {"simd"},
    "h5py": {"output", "claw"},
    "clawpack": {"claw", "output"},
    "petsc4py": {"claw"},
    "matplotlib": {"output"},
}


def imports(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from ([*module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_down(layer):
    allowed = {*LAYERS[LAYERS.index(layer) :], *BASE}
    if layer in ("simd", "closure", "exact"):
        allowed = {layer, *BASE}
    for path in (PACKAGE / layer).rglob("*.py"):
        for top, *rest in imports(path):
            assert top != "hmpn_riemann" or rest[0] in allowed, (path, rest)
            assert layer in ONLY_IN.get(top, {layer}), (path, top)


def test_every_folder_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/*.py")} == set(LAYERS)
    assert all(f"{layer}/" in (ROOT / "docs" / "code.md").read_text() for layer in LAYERS)


def test_applications_use_the_public_interface():
    for path in (ROOT / "applications").glob("*.py"):
        for top, *rest in imports(path):
            assert top != "hmpn_riemann" or set(rest) <= {"checks", "exact"}, path


def test_the_benchmark_scripts_import():
    for path in (ROOT / "benchmarks").glob("*.py"):
        assert path.stem == "one_process" or importlib.import_module(path.stem).__doc__
