"""The rules in docs/architecture.md."""

import ast
import inspect
import re
import subprocess
import sys
from collections import defaultdict
from functools import cache

import pytest

import mse_core
from tests.conftest import ROOT

CORE = ROOT / "mse_core"
# A package may import those in its own row and those below it.
LAYERS = [
    {"commands", "reports"},
    {"figures", "text"},
    {"conditioning"},
    {"formats"},
    {"advice", "search"},
    {"study"},
    {"checks"},
    {"performance"},
    {"engine"},
    {"procedures"},
    {"estimation"},
    {"dynamics"},
    {"model"},
    {"summaries"},
    {"runtime"},
]
PACKAGES = set().union(*LAYERS)
TEST_FOLDERS_WITHOUT_A_PACKAGE = {"browser", "compatibility", "pages", "project"}


@cache
def nodes_of(file):
    return list(ast.walk(ast.parse(file.read_text("utf-8"))))


def packages_imported_by(file):
    """Return the top-level modules and packages of mse_core that a file imports."""
    levels_to_core = len(file.relative_to(CORE).parts)
    names = []
    for node in nodes_of(file):
        if isinstance(node, ast.ImportFrom) and node.level == levels_to_core:
            names += [node.module] if node.module else [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and not node.level and node.module.startswith("mse_core."):
            names.append(node.module.removeprefix("mse_core."))
    return {name.split(".")[0] for name in names}


def test_imports_run_down_the_layers():
    upward = [
        f"{file.relative_to(CORE)} imports {name}"
        for depth, layer in enumerate(LAYERS)
        for package in layer
        for file in (CORE / package).rglob("*.py")
        for name in packages_imported_by(file) & set().union(*LAYERS[:depth])
    ]
    assert upward == []


def test_every_package_has_its_place_among_the_layers():
    assert {file.parent.name for file in CORE.glob("*/__init__.py")} == PACKAGES


def test_the_test_folders_mirror_the_packages():
    folders = {file.parent.relative_to(ROOT / "tests") for file in ROOT.glob("tests/*/**/test_*.py")}
    assert {folder.parts[0] for folder in folders} - TEST_FOLDERS_WITHOUT_A_PACKAGE == PACKAGES
    assert [folder for folder in folders if len(folder.parts) > 1 and not (CORE / folder).is_dir()] == []


def test_no_two_classes_share_a_name():
    files = defaultdict(list)
    for file in CORE.rglob("*.py"):
        for node in nodes_of(file):
            if isinstance(node, ast.ClassDef):
                files[node.name.lstrip("_")].append(file.relative_to(CORE).as_posix())
    assert [f"{name}: {', '.join(places)}" for name, places in files.items() if len(places) > 1] == []


@pytest.mark.slow
def test_the_core_never_imports_dash():
    code = """
import importlib, pkgutil, sys, mse_core
for module in pkgutil.walk_packages(mse_core.__path__, "mse_core."):
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
sys.exit("dash" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_no_code_names_a_case():
    cases = set(mse_core.list_cases())
    for file in [*CORE.rglob("*.py"), *(ROOT / "pages").rglob("*.py")]:
        assert not {node.value for node in nodes_of(file) if isinstance(node, ast.Constant)} & cases, file


def parameters_of(public):
    """Return the parameters of a function or class. Exceptions and protocols have none that a user passes."""
    if inspect.isclass(public) and (issubclass(public, Exception) or getattr(public, "_is_protocol", False)):
        return []
    return list(inspect.signature(public).parameters.values())


@pytest.mark.parametrize("name", [name for name in mse_core.__all__ if name != "__version__"])
def test_a_public_name_has_a_docstring_that_names_each_of_its_keywords(name):
    public = getattr(mse_core, name)
    parameters = parameters_of(public)
    assert public.__doc__
    assert not public.__doc__.startswith(f"{name}("), "This is the docstring that dataclasses make."
    assert [item.name for item in parameters if item.kind is item.VAR_KEYWORD] == []
    assert {item.name for item in parameters} - set(re.findall(r"\w+", public.__doc__)) == set()
