import importlib
import inspect
import re
import tomllib
from pathlib import Path

import pytest

from tests.release.public_names import MODULES, _is_ours

REPOSITORY = Path(__file__).parents[2]
API_PAGES = "".join(page.read_text("utf-8") for page in (REPOSITORY / "docs/api").iterdir())
LISTED = re.findall(r"^::: (.*)", API_PAGES, re.MULTILINE)


def undocumented(name, thing):
    written = vars(thing).get("__doc__") if inspect.isclass(thing) else inspect.getdoc(thing)
    if not written or written.startswith(f"{name.split('.')[-1]}("):  # as dataclasses make them up
        yield name
    if inspect.isclass(thing) and not hasattr(thing, "select"):  # A sampler's are compiled.
        for owner in filter(_is_ours, thing.__mro__):
            for member, value in vars(owner).items():
                is_code = inspect.isroutine(value) or isinstance(value, property)
                if is_code and member[0] != "_" and not inspect.getdoc(getattr(owner, member)):
                    yield f"{name}.{member}"


@pytest.mark.parametrize("name", LISTED)
def test_all_that_the_reference_lists_has_a_docstring(name):
    if name in MODULES:
        module = importlib.import_module(name)
        things = {f"{name}.{member}": getattr(module, member) for member in module.__all__}
    else:
        if "sb3" in name:
            pytest.importorskip("stable_baselines3")
        path, member = name.rsplit(".", 1)
        things = {name: getattr(importlib.import_module(path), member)}
    assert not [lack for item in things.items() for lack in undocumented(*item)]


def test_the_reference_lists_every_public_module():
    assert set(MODULES) - set(LISTED) == {"agents.search"}  # Its names are those of `agents`.


def test_the_citation_names_this_version():
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text("utf-8"))["project"]
    assert f"\nversion: {project['version']}\n" in (REPOSITORY / "CITATION.cff").read_text("utf-8")
