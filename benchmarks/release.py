"""Earlier releases, taken from git, to compare speed with. Release 1.0 is installed with its own requirements."""

import io
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.support.server import ROOT, Server

_COMMIT = "13b43d5"
RELEASE = ROOT / ".venv" / f"release-{_COMMIT}"


def checkout(commit: str) -> Path:
    """Return a folder that holds the files of a commit."""
    folder = ROOT / ".venv" / f"release-{commit}"
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", "--format=zip", commit], cwd=ROOT)
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder


def release_python() -> str:
    """Return the Python of release 1.0, which is installed on first use. Run it in the folder RELEASE."""
    environment, marker = RELEASE / "environment", RELEASE / "installed"
    python = str(environment / ("Scripts" if sys.platform == "win32" else "bin") / "python")
    if not marker.exists():
        checkout(_COMMIT)
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-qq", "-r", "requirements.txt"], cwd=RELEASE, check=True
        )
        marker.touch()
    return python


def release_server(folder: Path) -> Server:
    return Server(folder, command=(release_python(), "app.py"), cwd=RELEASE)
