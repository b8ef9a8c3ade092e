"""No command replaces an input. Output appears whole or not at all, and its run.toml repeats it."""

import os
import shutil
import subprocess
import sys
import tomllib
from contextlib import chdir
from pathlib import Path

import pytest

from mse_core import Study, save_study
from mse_core.commands import run as run_command
from mse_core.formats.case_folder import BUILT_IN
from mse_core.version import __version__
from tests.conftest import ROOT
from tests.support.diagnostics import codes, command, find, refused
from tests.support.helpers import mse

SMALL = ("halibut-2023", "--replicates", 3)


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture(autouse=True)
def workplace(tmp_path):
    shutil.copytree(BUILT_IN / "halibut-2017", tmp_path / "mine")
    (tmp_path / "study.toml").write_text('format = 1\ncase = "mine"\nreplicates = 3\n')
    with chdir(tmp_path):
        yield


@pytest.mark.parametrize(
    "line",
    [
        "run mine --out mine",
        "run mine --out new/../mine",
        "report study.toml --out new/../study.toml",
        "import --template new/../study.toml",
        "run halibut-2023 --out mine/../mine/",
        "run mine --out mine/published",
        "report study.toml --out study.toml",
        "report study.toml --out mine/history.csv",
        "import --template study.toml",
    ],
)
def test_no_command_overwrites_an_input_or_a_case(capsys, tmp_path, line):
    before = contents(tmp_path)
    status, _, error = mse(capsys, *line.split())
    assert status == 2
    assert error.count("\n") == 1
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_an_import_never_replaces_the_files_that_it_reads(capsys, tmp_path):
    mse(capsys, "import", "--template", "source/stock.xlsx")
    mse(capsys, "import", "source/stock.xlsx", "--title", "Other", "--out", "made")
    shutil.copy("made/case.toml", "source")
    before = contents(tmp_path)
    status, _, error = mse(capsys, "import", "source", "--out", "source", "--replace")
    assert status == 2
    assert "being imported" in error
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["case.toml", "calibrated.toml"])
def test_a_study_is_not_saved_over_a_case(halibut, name):
    with refused("would-replace-input", name):
        save_study(halibut, Study(), f"mine/{name}")


@pytest.mark.parametrize("name", ["stock.xlsx", "new/../stock.xlsx"])
def test_a_study_replaces_only_another_study(halibut, name):
    Path("stock.xlsx").write_bytes(b"PK\x03\x04")
    with refused("would-replace-file", "stock.xlsx"):
        save_study(halibut, Study(), name)
    save_study(halibut, Study(seed=7), "study.toml")
    assert Path("stock.xlsx").read_bytes() == b"PK\x03\x04"
    assert "seed = 7" in Path("study.toml").read_text("utf-8")


def test_the_users_own_files_in_the_output_folder_are_never_lost():
    Path("out").mkdir()
    own = {"history.csv": "om,variable,year,value\nmine,ssb,1990,1\n", "pooled_performance.csv": "my notes"}
    for name, text in own.items():
        Path("out", name).write_text(text)
    warnings = command("run", *SMALL, "--out", "out")
    assert find(warnings, "file-backed-up").values["backup"] == "kept-1-history.csv"
    warnings = command("run", *SMALL, "--out", "out")
    assert "file-backed-up" not in codes(warnings)
    assert find(warnings, "old-results-left").values["files"] == ["pooled_performance.csv"]
    assert [Path("out", name).read_text() for name in ("kept-1-history.csv", "pooled_performance.csv")] == [
        *own.values()
    ]


def test_results_with_no_record_are_replaced_and_named(capsys):
    mse(capsys, "run", *SMALL, "--out", "out")
    shutil.copy("out/performance.csv", "out/pooled_performance.csv")
    Path("out/run.toml").unlink()
    warnings = command("run", *SMALL, "--out", "out")
    assert "pooled_performance.csv" in find(warnings, "old-results-replaced").values["files"]
    assert not [*Path("out").glob("kept*"), *Path("out").glob("pooled*")]


def test_a_report_replaces_an_earlier_one_whatever_its_name(capsys):
    assert [
        mse(capsys, "report", "study.toml", "--sections", "study", "--out", "report")[0] for _ in range(2)
    ] == [0, 0]


@pytest.mark.parametrize("earlier", [True, False])
@pytest.mark.parametrize(
    ("fault", "status"), [(KeyboardInterrupt, 130), (OSError(28, "No space"), 2), (MemoryError, 2)]
)
def test_a_run_that_is_cut_short_changes_nothing(capsys, tmp_path, monkeypatch, earlier, fault, status):
    def cut_short(results, file):
        file.write(b"half")
        raise fault

    if earlier:
        mse(capsys, "run", *SMALL, "--out", "new/out")
    before = contents(tmp_path)
    monkeypatch.setattr(run_command, "write_replicates", cut_short)
    found, _, error = mse(capsys, "run", *SMALL, "--seed", 2, "--trajectories", "--out", "new/out")
    assert found == status
    assert error.count("\n") == 1
    assert contents(tmp_path) == before


@pytest.mark.parametrize("failing_move", [1, 4, 8, 11])
def test_a_file_that_is_open_in_another_program_leaves_the_earlier_run_whole(
    capsys, tmp_path, monkeypatch, failing_move
):
    mse(capsys, "run", *SMALL, "--out", "out")
    before, replace, moves = contents(tmp_path), Path.replace, []

    def locked(source, target):
        moves.append(source)
        if len(moves) == failing_move:
            raise PermissionError(13, "The file is in use")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    status, _, error = mse(capsys, "run", *SMALL, "--seed", 2, "--out", "out")
    assert status == 2
    assert "in use" in error
    assert contents(tmp_path) == before


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
@pytest.mark.parametrize(
    "arguments",
    ["run study.toml --excel --out out", "report study.toml --out r.html", "import --template t.xlsx"],
)
def test_a_full_disk_leaves_one_line_and_no_file(tmp_path, arguments):
    # The tables fit under the limit of the first, and the workbook's sheets do not.
    limit = 100_000 if "excel" in arguments else 4000
    code = (
        "import resource, signal, sys; from mse_core.cli import main; signal.signal(signal.SIGXFSZ, signal.SIG_IGN);"
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit})); sys.exit(main(sys.argv[1:]))"
    )
    before, settings = contents(tmp_path), os.environ | {"PYTHONPATH": str(ROOT), "MSE_CACHE_MB": "0"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code, *arguments.split()], env=settings, capture_output=True, text=True
    )
    lines = [line for line in done.stderr.splitlines() if "result cache" not in line]
    assert done.returncode == 2 and len(lines) == 1 and "Cannot write" in lines[0], done.stderr
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        (
            "run",
            "halibut-2023 --om base,highM --cmp slope,target --set gamma=0.3 --seed 4 --years 12 --without start",
        ),
        ("run", "mine --cmp all --years 12"),
        ("run", "study.toml --om xsa"),
        ("sweep", "mine --grid gamma=0:0.2:3 --criteria p_b_end_below_bmsy --pooled"),
    ],
)
def test_run_toml_repeats_the_run_from_anywhere(capsys, tmp_path, name, flags):
    extra = ["--workers", 1] if name == "sweep" else []
    assert mse(capsys, name, *flags.split(), *extra, "--replicates", 7, "--out", "a/first")[0] == 0
    assert tomllib.loads(Path("a/first/run.toml").read_text("utf-8"))["run"]["version"] == __version__
    Path("a/first").rename("moved")
    with chdir("a"):
        status, _, warnings = mse(capsys, name, "../moved/run.toml", *extra, "--out", "again")
    assert status == 0
    assert "run.toml" not in warnings
    assert contents(tmp_path / "a/again") == contents(tmp_path / "moved")


def test_repeating_a_run_warns_if_its_case_or_the_version_has_changed(capsys):
    mse(capsys, "run", "study.toml", "--out", "out")
    for file, old, new in (("mine/case.toml", "[14799,", "[12000,"), ("out/run.toml", __version__, "0.9")):
        Path(file).write_text(Path(file).read_text("utf-8").replace(old, new), "utf-8")
    warnings = command("run", "out/run.toml", "--out", "again")
    assert find(warnings, "case-changed").values["case"] == "mine"
    assert find(warnings, "other-version").values["old"] == "0.9"


def test_run_toml_as_the_input_is_never_replaced_by_another_study(capsys, tmp_path):
    mse(capsys, "run", *SMALL, "--out", "out")
    before = contents(tmp_path)
    assert mse(capsys, "run", "out/run.toml", "--out", "out")[0] == 0
    assert mse(capsys, "run", "out/run.toml", "--seed", 2, "--out", "out")[0] == 2
    assert contents(tmp_path) == before

    own = Path("study.toml").rename("run.toml").read_bytes()
    assert "run-file-renamed" in codes(command("run", "run.toml", "--seed", 2, "--out", "."))
    assert Path("run-record.toml").exists()
    assert Path("run.toml").read_bytes() == own


def test_a_stock_that_grows_without_bound_is_refused(capsys):
    changes = 'added_oms = [{id = "x", parent = "xsa", changes = [{target = "numbers", factor = 100}]}]'
    Path("study.toml").write_text(f'format = 1\ncase = "mine"\nreplicates = 5\noms = ["x"]\n{changes}')
    status, _, error = mse(capsys, "run", "study.toml", "--out", "out")
    assert status == 2
    assert "OM x" in error
    assert not Path("out").exists()


def test_a_flag_that_is_overridden_is_named(capsys):
    warnings = mse(capsys, "run", *SMALL, "--replicates", 5, "--out", "out")[2]
    assert "Warning: --replicates" in warnings


@pytest.mark.slow
def test_the_version_and_greek_letters_survive_a_windows_code_page():
    def printed(*arguments):
        settings = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(ROOT)}
        line = [sys.executable, "-m", "mse_core", *map(str, arguments)]
        return subprocess.check_output(line, env=settings).decode()

    assert printed("--version").strip() == f"mse {__version__}"
    assert "Combined rule, γ 0.2" in printed("run", *SMALL, "--set", "gamma=0.2", "--out", "out")
