"""An application's options on the command line: their list, and `name=value` as people type it."""

import dataclasses
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from .. import checks
from ..checks import InputError
from .options import Options

WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Option(NamedTuple):
    """One option's default, and what it does."""

    default: Any
    purpose: str


#: The options that act after `setup`, and so are not passed to it.
AFTER_THE_RUN = {
    "steady": Option(False, "find the steady state, in place of running to tfinal"),
    "tolerance": Option(1e-4, "the relative distance from it at which to stop"),
    "check": Option(False, "estimate the error, from a coarser grid and another degree"),
    "htmlplot": Option(False, "draw the frames as web pages"),
    "plotdir": Option("", "their folder, if not _plots beside outdir"),
    "iplot": Option(False, "step through the frames at VisClaw's prompt"),
    "vtk": Option(None, "write files for ParaView. By default only 3D runs do"),
}


def options_of(setup: Callable[..., Any]) -> dict[str, Option]:
    """The options in `setup`'s signature, then the shared ones. Docstrings give their purposes."""
    signature = inspect.signature(setup).parameters.values()
    defaults = {p.name: p.default for p in signature if p.default is not p.empty}
    if any(p.kind is p.VAR_KEYWORD for p in signature):
        shared = (f for f in dataclasses.fields(Options) if f.default is not dataclasses.MISSING)
        defaults |= {f.name: f.default for f in shared if f.name not in defaults}
    text = f"{Options.__doc__}\n{setup.__doc__}"
    purposes = dict(re.findall(r"^ +(\w+): (.*)$", text, flags=re.MULTILINE))
    return {k: Option(v, purposes.get(k, "")) for k, v in defaults.items()} | AFTER_THE_RUN


def describe(options: Mapping[str, Option]) -> str:
    """A line for each option, as it would be typed."""

    def typed(value: Any) -> str:
        if isinstance(value, tuple | list):
            return ",".join(map(typed, value))
        return str(value).lower() if value is None or isinstance(value, bool) else str(value)

    lines = [f"  {f'{k}={typed(v.default)}':<24} {v.purpose}" for k, v in options.items()]
    return "\n".join(line.rstrip() for line in lines)


def _scalar(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            pass
    return None if text.lower() == "none" else WORDS.get(text.lower(), text)


def _value(name: str, text: str, default: Any) -> Any:
    if isinstance(default, str):  # a folder may well be called 2024 or 1,5
        return None if name == "outdir" and text.lower() == "none" else text
    if name == "num_cells" or isinstance(default, tuple | list):
        parts = re.split(r"\s*[,x ]\s*", text.strip("[]() ,"))
        return [_scalar(part) for part in parts] if len(parts) > 1 else _scalar(parts[0])
    if re.fullmatch(r"[-+]?\d*,\d+", text):
        raise InputError(f"{name} must be one number, with a point for decimals, not {text!r}")
    return _scalar(text.strip())


def parse(words: Iterable[str], options: Mapping[str, Option]) -> dict[str, Any]:
    """The values of `name=value` words. `--name=value` does too, and `--name` for a switch."""
    given: dict[str, Any] = {}
    for word in words:
        # A job script saved on Windows leaves a carriage return on each line's last word.
        key, equals, text = word.removesuffix("\r").partition("=")
        name = key.lstrip("-").replace("-", "_").lower()
        if name not in options:
            raise checks.unknown("option", key, options)
        default = options[name].default
        is_switch = isinstance(default, bool) or name == "vtk"
        if not text and (equals or not is_switch):
            raise InputError(f"{name} needs a value. Type {name}=VALUE, without spaces")
        given[name] = _value(name, text, default) if equals else True
        if is_switch and not (default is None and given[name] is None):
            given[name] = checks.flag(name, given[name])
    return given
