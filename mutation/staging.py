"""Makes a copy of the project in which mutmut can mutate one folder."""

import ast
import shutil
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).parent.parent
_SETTINGS = """\
[mutmut]
source_paths = mse_core/{folder}
do_not_mutate =
{excluded}
disable_mutation_types = string
use_git_change_detection = false
# Long, so that on a busy machine a surviving mutant is not mistaken for an endless loop.
timeout_constant = 3
pytest_add_cli_args =
    -pmutation.isolation
    -pno:cacheprovider
    -pno:xdist
    -pno:hypothesispytest
    --assert=plain
    --tb=no
    -mnot slow
pytest_add_cli_args_test_selection = tests/{folder}
"""


def with_decorators_as_calls(source: str) -> str:
    """Turn `@d def f` into `def f; f = d(f)`, since mutmut skips a function that has a decorator."""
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
    """Write a file only if it differs, because mutmut repeats its work on any file that is newer."""
    if not path.exists() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def stage(folder: str, excluded: Sequence[str], scratch: Path) -> None:
    """Copy the folder's code to `scratch`, and the other code to mutmut's own folder, `mutants`."""
    mutated = ROOT / "mse_core" / folder
    for file in mutated.rglob("*.py"):
        source = with_decorators_as_calls(file.read_text("utf-8"))
        _write_if_changed(scratch / file.relative_to(ROOT), source.encode())

    def left_out(parent: str, names: list[str]) -> list[str]:
        return [name for name in names if name == "__pycache__" or Path(parent, name) == mutated]

    for name in ("benchmarks", "calibration", "mse_core", "mutation", "pages"):
        shutil.copytree(ROOT / name, scratch / "mutants" / name, ignore=left_out, dirs_exist_ok=True)
    shutil.copytree(ROOT / "tests", scratch / "tests", ignore=left_out, dirs_exist_ok=True)
    _write_if_changed(scratch / "pyproject.toml", (ROOT / "pyproject.toml").read_bytes())
    settings = _SETTINGS.format(
        folder=folder,
        excluded="\n".join(f"    */{name}.py" for name in excluded),
    )
    _write_if_changed(scratch / "setup.cfg", settings.encode())
