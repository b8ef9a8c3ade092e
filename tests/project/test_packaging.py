"""The product as it is installed: from a wheel, outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import urllib.request
import zipfile

import pytest

from tests.conftest import ROOT
from tests.support.server import Server, copy_case

pytestmark = pytest.mark.slow


def test_a_wheel_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name.split("/")[0].split("-")[0] for name in archive.namelist()} == {
            "mse_core",
            "mse_dashboard",
        }

    # A fresh environment that borrows this one's libraries, but not its link to the checkout.
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    scripts = tmp_path / "env/bin"
    install = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        scripts / "python",
        "install",
        "--no-deps",
        "--no-index",
        wheel,
    ]
    subprocess.run(install, check=True, capture_output=True)
    (site,) = (tmp_path / "env").glob("lib/*/site-packages")
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    run = [scripts / "mse", "run", "halibut-2023", "--replicates", "20", "--out", "out"]
    subprocess.run(run, cwd=tmp_path, check=True, capture_output=True)
    assert (tmp_path / "out/performance.csv").read_text().count("\n") == 20
    flags = ("--case", str(copy_case(tmp_path / "small")))  # which is quick to warm up
    with Server(tmp_path, *flags, command=[str(scripts / "mse-dashboard")], cwd=tmp_path) as server:
        assert urllib.request.urlopen(f"{server.url}/healthz").status == 200
        page = urllib.request.urlopen(server.url).read().decode()
        sources = re.findall(r'(?:src|href)="([^"]+)"', page)
        assert any("controls.js" in source for source in sources)
        assert all(
            urllib.request.urlopen(server.url + s).status == 200 for s in sources if not s.startswith("data:")
        )


def test_the_dockerfile_passes_hadolint():
    hadolint = shutil.which(
        "hadolint", path=os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    )
    if hadolint is None:
        pytest.skip("hadolint is packaged for Linux only")
    checked = subprocess.run([hadolint, ROOT / "Dockerfile"], capture_output=True, text=True)
    assert (checked.returncode, checked.stdout) == (0, "")
