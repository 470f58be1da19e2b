"""All of the public surface is documented."""

import ast
import doctest
import inspect
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import pytest
from numpydoc.docscrape import NumpyDocString

from docs.tools.reference import MODULES, RESULTS

MAIN = ["scenarios.load", "renewal.solve", "renewal.threshold", "renewal.uncertainty", "renewal.fit"]
MAIN += ["branching.simulate", "compare.check", "compare.heatmap", "compare.sweep"]


def is_ours(kind):
    return kind.__module__.partition(".")[0] in [module.__name__ for module in MODULES]


def public_objects():
    for module in MODULES:
        for name in [*module.__all__, *RESULTS.get(module, "").split()]:
            item, dotted = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(inspect.unwrap(item)) or inspect.isclass(item):
                yield dotted, item
            if inspect.isclass(item):
                for member in {member for base in filter(is_ours, item.__mro__) for member in vars(base)}:
                    found = inspect.getattr_static(item, member, None)
                    is_code = inspect.isfunction(found) or isinstance(found, property) or hasattr(found, "attrname")
                    if is_code and not member.startswith(("_", "model_")):
                        yield f"{dotted}.{member}", found


PUBLIC = dict(sorted(public_objects()))


def documented(text, *sections):
    entries = [entry for section in sections for entry in NumpyDocString(text)[section] if entry.desc]
    return {name.strip(" *") for entry in entries for name in (entry.name or entry.type).split(",")}


def gaps_in(item):
    text = inspect.getdoc(item)
    if not text:
        return ["a docstring"]
    if inspect.isclass(item):
        held = {name for name in getattr(item, "__dataclass_fields__", ()) if not name.startswith("_")}
        return sorted(held - documented(text, "Attributes", "Parameters"))
    if not callable(item):
        return []
    signature = inspect.signature(item)
    gaps = sorted((set(signature.parameters) - {"self"}) ^ documented(text, "Parameters"))
    return gaps + ["Returns"] * (signature.return_annotation is not None and not NumpyDocString(text)["Returns"])


def test_every_parameter_attribute_and_result_is_documented():
    assert {name: gaps for name, item in PUBLIC.items() if (gaps := gaps_in(item))} == {}


def test_the_main_functions_give_their_errors_and_an_example():
    for name in MAIN:
        sections = NumpyDocString(inspect.getdoc(PUBLIC[name]))
        assert sections["Raises"], name
        assert sections["Examples"], name


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name, item in PUBLIC.items() if ">>>" in (item.__doc__ or "")])
def test_examples_in_docstrings_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {}, name, None, 0)
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("package", ["scenarios", "renewal", "renewal.estimation", "branching", "compare"])
def test_a_front_door_gives_what_its_stub_declares(package):
    """A name that is also that of a module would give the module, once that was loaded."""
    door = import_module(package)
    imports = ast.parse(Path(door.__file__).with_suffix(".pyi").read_text("utf-8")).body
    homes = {alias.name: line.module for line in imports for alias in line.names}
    declared = {
        name: getattr(import_module(f".{home}", package), name) if home else import_module(f".{name}", package)
        for name, home in homes.items()
    }
    assert {name: getattr(door, name) for name in homes} == declared
    assert not {name for name, home in homes.items() if home} & {each.name for each in iter_modules(door.__path__)}
