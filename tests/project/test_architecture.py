"""The rules in docs/architecture.md."""

import ast
import subprocess
import sys

from mse_core import list_cases
from tests.conftest import ROOT

LAYERS = [
    "commands",
    "reports",
    "figures",
    "text",
    "conditioning",
    "formats",
    "advice",
    "search",
    "study",
    "checks",
    "performance",
    "engine",
    "procedures",
    "estimation",
    "dynamics",
    "model",
    "summaries",
    "runtime",
]


def test_imports_run_down_the_layers():
    for depth, layer in enumerate(LAYERS):
        for file in (ROOT / "mse_core" / layer).rglob("*.py"):
            levels_to_root = len(file.relative_to(ROOT / "mse_core").parts)
            nodes = ast.walk(ast.parse(file.read_text("utf-8")))
            imports = [n for n in nodes if isinstance(n, ast.ImportFrom) and n.level == levels_to_root]
            assert not {(n.module or "").split(".")[0] for n in imports} & set(LAYERS[:depth]), file


def test_every_package_has_its_place_among_the_layers():
    assert {file.parent.name for file in (ROOT / "mse_core").glob("*/__init__.py")} == set(LAYERS)


def test_the_core_never_imports_dash():
    code = "import sys, mse_core.cli; sys.exit(any(name.startswith('dash') for name in sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_no_code_names_a_case():
    for file in [*(ROOT / "mse_core").rglob("*.py"), *(ROOT / "pages").rglob("*.py")]:
        nodes = ast.walk(ast.parse(file.read_text("utf-8")))
        assert not {n.value for n in nodes if isinstance(n, ast.Constant)} & set(list_cases()), file
