"""Lays out a copy of the project in which mutmut can mutate one folder."""

import ast
import shutil
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).parent.parent
_SETTINGS = """\
[mutmut]
source_paths = mse_core/{folder}
do_not_mutate =
{spared}
disable_mutation_types = string
use_git_change_detection = false
# Generous, so that a busy machine does not pass a survivor off as an endless loop.
timeout_constant = 3
pytest_add_cli_args =
    -pmutation.isolation
    -pno:cacheprovider
    -pno:xdist
    -pno:hypothesispytest
    --assert=plain
    --tb=no
    -mnot slow
pytest_add_cli_args_test_selection =
{tests}
"""


def with_decorators_as_calls(source: str) -> str:
    """Turns `@d def f` into `def f; f = d(f)`, since mutmut skips a function that has a decorator."""
    tree = ast.parse(source)
    scopes: list[ast.Module | ast.ClassDef] = [tree]
    scopes += [node for node in tree.body if isinstance(node, ast.ClassDef)]
    for scope in scopes:
        body: list[ast.stmt] = []
        for node in scope.body:
            body.append(node)
            if isinstance(node, ast.FunctionDef):
                decorators = [ast.unparse(decorator) for decorator in reversed(node.decorator_list)]
                if decorators not in (["staticmethod"], ["classmethod"]):
                    node.decorator_list = []
                    for decorator in decorators:
                        body += ast.parse(f"{node.name} = {decorator}({node.name})").body
        scope.body = body
    return ast.unparse(tree) + "\n"


def _write_if_changed(path: Path, content: bytes) -> None:
    """mutmut goes by the time of a file to tell what it must do again."""
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def stage(folder: str, tests: Sequence[str], spared: Sequence[str], scratch: Path) -> None:
    """Puts the folder's code in `scratch`, and everything else straight into mutmut's own `mutants`."""
    mutated = ROOT / "mse_core" / folder
    for file in mutated.glob("*.py"):
        source = with_decorators_as_calls(file.read_text("utf-8"))
        _write_if_changed(scratch / file.relative_to(ROOT), source.encode())

    def left_out(parent: str, names: list[str]) -> list[str]:
        return [name for name in names if name == "__pycache__" or Path(parent, name) == mutated]

    for name in ("benchmarks", "mse_core", "mutation"):
        shutil.copytree(ROOT / name, scratch / "mutants" / name, ignore=left_out, dirs_exist_ok=True)
    shutil.copytree(ROOT / "tests", scratch / "tests", ignore=left_out, dirs_exist_ok=True)
    _write_if_changed(scratch / "pyproject.toml", (ROOT / "pyproject.toml").read_bytes())
    settings = _SETTINGS.format(
        folder=folder,
        spared="\n".join(f"    */{name}.py" for name in spared),
        tests="\n".join(f"    tests/test_{name}.py" for name in tests),
    )
    _write_if_changed(scratch / "setup.cfg", settings.encode())
