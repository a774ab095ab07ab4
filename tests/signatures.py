"""The public calls of the package. As a script, it prints them for a file in `releases`."""

import inspect
import json

import hmpn_riemann as hmpn
from hmpn_riemann import exact


def parameters(function):
    """Each one's name, whether it can be given by position, and whether it has a default."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return " ".join(
        {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**", p.KEYWORD_ONLY: "*:"}.get(p.kind, "")
        + p.name
        + "=" * (p.default is not p.empty)
        for p in found
    )


def public():
    """By their dotted names. A member that is no function has None."""
    found = {}
    for prefix, module in [("", hmpn), ("exact.", exact)]:
        for name in module.__all__:
            value = getattr(module, name)
            found[prefix + name] = parameters(value)
            if inspect.isclass(value) and not issubclass(value, BaseException):
                for member in {*dir(value), *getattr(value, "__dataclass_fields__", ())}:
                    if not member.startswith("_"):
                        found[f"{prefix}{name}.{member}"] = parameters(getattr(value, member, None))
    return dict(sorted(found.items()))


if __name__ == "__main__":
    print(json.dumps(public(), indent=0))
