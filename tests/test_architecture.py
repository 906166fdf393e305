"""The layers, and the public names that must keep working."""

import ast
import importlib
import importlib.util
import inspect
import re
import sys
from pathlib import Path

import pytest
from sklearn.base import BaseEstimator

import skfdr

SOURCE = Path(skfdr.__file__).parent
SHARED = {
    "exceptions",
    "_cached_property",
    "_messages",
    "_result",
    "_rules",
    "_seed",
    "_warnings",
}
# Each layer may import the shared modules, the layers before it and these packages.
LAYERS = {
    "procedures": {"numpy", "scipy"},
    "_input": {"numpy", "scipy", "pandas", "sklearn"},
    "_execution": {
        "numpy",
        "scipy",
        "sklearn",
        "joblib",
        "threadpoolctl",
        "tqdm",
        "dask",
    },
    "preprocessing": {"numpy", "scipy", "pandas", "sklearn"},
    "_design": {"numpy", "scipy", "pandas", "formulaic"},
    "_model": {"numpy", "scipy"},
    "_gaps": {"numpy", "scipy"},
    "_noise": {"numpy", "scipy"},
    "_study": {"numpy", "scipy"},
    "scoring": {"numpy", "scipy"},
    "resampling": {"numpy", "scipy"},
    "_odp": {"numpy", "scipy"},
    "_diagnostics": {"numpy", "scipy"},
    "_fit": {"numpy", "sklearn"},
    "_prediction": {"numpy", "scipy"},
    "_reporting": {"numpy", "scipy", "pandas"},
    "selectors": {"numpy", "pandas", "sklearn"},
}
ON_THE_PUBLIC_API = {"plot", "datasets", "metrics"}
# What those may take from the selectors, beside their public attributes.
READERS = {"record_of", "input_names", "findings_of", "Findings", "profiles_of"}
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
        packages = LAYERS.get(layer, {"numpy"})
        return not private and (layer in ON_THE_PUBLIC_API or top in packages)
    if not rest:
        return layer in ON_THE_PUBLIC_API
    if rest[0] in {layer, "__version__", *SHARED}:
        return True
    if layer in ON_THE_PUBLIC_API:
        return not private or rest[-1] in READERS
    order = list(LAYERS)
    return layer in order and rest[0] in order[: order.index(layer)]


def test_imports_follow_the_layers():
    assert [
        (path.parent.name, path.name, parts[-1])
        for path in MODULES
        for parts in imports(path)
        if not allowed(path.relative_to(SOURCE).parts[0].removesuffix(".py"), parts)
    ] == [("plot", "_pi0.py", "smoother_curve")]  # The curve that pi0 is read from.


def private_reads(source):
    """The private attributes that a module reads of anything but its own objects."""
    nodes = list(ast.walk(ast.parse(source)))
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    own = {"_replace", "_make", "_asdict", "_fields"}  # Public in a named tuple.
    for node in (node for one in classes for node in ast.walk(one)):
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "self":
            own.add(node.attr)
        elif isinstance(node, ast.FunctionDef):
            own.add(node.name)
    for node in nodes:
        name = ""
        if isinstance(node, ast.Attribute):
            name = node.attr
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith("attr"):
            name = str(getattr(node.args[1], "value", ""))
        if re.fullmatch(r"_[a-z]\w*", name) and name not in own:
            yield name


def test_only_selectors_reads_the_private_attributes_of_estimators():
    plot = "f(estimator._record, getattr(estimator, '_tested', None), estimator.pi0_)"
    assert sorted(private_reads(plot)) == ["_record", "_tested"]
    assert not [
        (path.name, name)
        for path in MODULES
        if path.parent.name != "selectors"
        for name in private_reads(path.read_text("utf-8"))
    ]


def test_selectors_holds_only_estimators_and_their_bases():
    for path in SOURCE.glob("selectors/_[a-z]*.py"):
        module = importlib.import_module(f"skfdr.selectors.{path.stem}")
        classes = [
            value
            for value in vars(module).values()
            if inspect.isclass(value) and value.__module__ == module.__name__
        ]
        assert classes, path.name
        assert all(issubclass(value, BaseEstimator) for value in classes), path.name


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


@pytest.mark.parametrize(
    "entry",
    [
        *("min_features", "max_features", "design", "spline_df", "contrast"),
        *("min_effect", "side_information", "random_state", "n_jobs", "verbose"),
        *("ranking_", "effects_", "diagnostics_", "classes_", "n_features_in_"),
    ],
)
def test_the_selectors_describe_what_they_share_in_the_same_words(entry):
    kinds = [getattr(skfdr, name) for name in skfdr.__all__]
    paragraphs = {
        kind.__name__: found[0]
        for kind in kinds
        if "min_effect" in inspect.signature(kind).parameters
        and (found := re.search(rf"(?m)^{entry} : .*(\n    .*)+", inspect.getdoc(kind)))
    }
    assert len(paragraphs) > 3
    assert set(paragraphs.values()) == {paragraphs["BHSelector"]}
