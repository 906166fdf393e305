"""The layers, and the public names that must keep working."""

import ast
import importlib
import importlib.util
import inspect
import re
import sys
from pathlib import Path

import pytest

import skfdr

SOURCE = Path(skfdr.__file__).parent
SHARED = {"exceptions", "_arguments", "_seed", "_warnings"}
# Layer -> the other layers, and the third-party packages, that it may import.
LAYERS = {
    "exceptions": (set(), set()),
    "_arguments": (set(), set()),
    "_warnings": (set(), set()),
    "_seed": (set(), {"numpy"}),
    "procedures": (set(), {"numpy", "scipy"}),
    "scoring": (set(), {"numpy", "scipy"}),
    "resampling": (
        {"scoring"},
        {"numpy", "scipy", "joblib", "threadpoolctl", "tqdm", "dask"},
    ),
    "selectors": (
        {"procedures", "scoring", "resampling"},
        {"numpy", "scipy", "pandas", "sklearn", "joblib"},
    ),
}
ON_THE_PUBLIC_API = {"plot", "datasets", "metrics"}
PUBLIC = ["skfdr"] + [
    f"skfdr.{name}"
    for name in ("procedures", "scoring", "exceptions", *sorted(ON_THE_PUBLIC_API))
]
MODULES = [
    path for path in sorted(SOURCE.rglob("*.py")) if path != SOURCE / "__init__.py"
]


def imports(path):
    """Each imported name as its dotted parts."""
    package = ".".join(path.relative_to(SOURCE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name(
                "." * node.level + (node.module or ""), package
            )
            yield from ([*module.split("."), alias.name] for alias in node.names)


def allowed(layer, parts):
    top, *rest = parts
    private = any(part.startswith("_") for part in rest)
    if top in sys.stdlib_module_names:
        return True
    if top != "skfdr":
        return not private and (layer in ON_THE_PUBLIC_API or top in LAYERS[layer][1])
    if not rest:
        return layer in ON_THE_PUBLIC_API
    if rest[0] in {layer, "__version__", *SHARED}:
        return True
    return not private if layer in ON_THE_PUBLIC_API else rest[0] in LAYERS[layer][0]


def test_imports_follow_the_layers():
    assert not [
        (path.name, ".".join(parts))
        for path in MODULES
        for parts in imports(path)
        if not allowed(path.relative_to(SOURCE).parts[0].removesuffix(".py"), parts)
    ]


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_name_is_documented(name):
    module = importlib.import_module(name)
    reference = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")
    section = reference.split(f"currentmodule:: {name}\n")[1].split("```")[0]
    assert sorted(re.findall(r"^   (\w+)$", section, re.MULTILINE)) == sorted(
        module.__all__
    )
    for public in (getattr(module, attribute) for attribute in module.__all__):
        assert public.__doc__
        if not (inspect.isclass(public) and issubclass(public, Warning)):
            parameters = inspect.signature(public).parameters
            for parameter in (p for p in parameters if not p.startswith("_")):
                assert re.search(
                    rf"^[\w\s,]*\b{parameter}\b[\w ,]* : ", public.__doc__, re.MULTILINE
                )
