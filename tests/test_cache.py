"""A cache that is damaged, stale or unwritable does no harm."""

import re
import shutil
import sys

import numpy as np
import pytest
from helpers import ROOT, python

from hmpn_riemann.simd import cache
from hmpn_riemann.simd.compiler import Entry
from hmpn_riemann.simd.lanes import Doubles
from hmpn_riemann.simd.structs import Struct


class Number(Struct):
    value: Doubles


def double(number):
    number.value[0] *= 2


@pytest.fixture
def compiles(tmp_path, monkeypatch, capsys):
    """Run a fresh copy of a kernel, and return whether it had to be compiled."""
    monkeypatch.setenv("HMPN_CACHE_DIR", str(tmp_path / "cache"))

    def attempt():
        number = Number(value=np.array([21.0]))
        Entry(double, Number)(number)
        assert number.value[0] == 42
        return "compiling" in capsys.readouterr().err

    return attempt


def test_a_kernel_is_compiled_once(compiles):
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:-99], lambda b: b[:500] + b[:499:-1]]
)
def test_a_damaged_file_is_replaced(compiles, tmp_path, damage):
    compiles()
    (file,) = (tmp_path / "cache").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_other_tools_or_sources_make_it_stale(compiles, tmp_path, monkeypatch):
    compiles()
    monkeypatch.setattr(sys, "version", "another")
    assert compiles()
    (tmp_path / "kernel.py").write_text("changed")
    monkeypatch.setattr(cache, "sources_of", lambda function: [tmp_path / "kernel.py"])
    assert compiles()


CALLER = """
import numpy as np
from hmpn_riemann.kernels.transport.thick import transparency
from hmpn_riemann.simd.compiler import Entry
from hmpn_riemann.simd.lanes import Doubles, splat, store
from hmpn_riemann.simd.structs import Struct

class Number(Struct):
    value: Doubles

def caller(number):
    store(number.value, 0, transparency(splat(0.0)))

number = Number(value=np.zeros(64))
Entry(caller, Number)(number)
print(number.value[0])
"""


def test_editing_a_kernel_in_any_folder_recompiles_its_callers(tmp_path):
    copy = tmp_path / "hmpn_riemann"
    shutil.copytree(ROOT / "hmpn_riemann", copy, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "caller.py").write_text(CALLER)
    env = {"HMPN_CACHE_DIR": str(tmp_path / "cache")}
    assert float(python("caller.py", env=env).stdout) == 1
    callee = copy / "kernels" / "transport" / "thick.py"
    callee.write_text(callee.read_text().replace("    return alpha", "    return 7.0 * alpha"))
    assert float(python("caller.py", env=env).stdout) == 7
    sources = set(cache.sources_of(double))
    for path in (ROOT / "hmpn_riemann").rglob("*.py"):
        assert path in sources or not re.search(r"^@(kernel|inline)", path.read_text(), re.M), path


def test_a_folder_that_cannot_be_written(compiles, tmp_path):
    (tmp_path / "cache").touch()
    assert [compiles(), compiles()] == [True, True]


def test_a_numba_whose_private_parts_have_changed_still_compiles(compiles, monkeypatch):
    compiles()
    monkeypatch.delattr(cache.CompileResult, "_rebuild")
    monkeypatch.delattr(cache.CompileResult, "_reduce")
    assert [compiles(), compiles()] == [True, True]
