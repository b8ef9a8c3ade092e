"""Release 1.0, taken from git and installed with its own requirements, as a yardstick."""

import io
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.support.server import ROOT, Server

_COMMIT = "13b43d5"
RELEASE = ROOT / ".venv" / f"release-{_COMMIT}"


def release_python() -> str:
    """Installs it the first time. Run it in the folder RELEASE."""
    environment, marker = RELEASE / "environment", RELEASE / "installed"
    python = str(environment / ("Scripts" if sys.platform == "win32" else "bin") / "python")
    if not marker.exists():
        archive = subprocess.check_output(["git", "archive", "--format=zip", _COMMIT], cwd=ROOT)
        zipfile.ZipFile(io.BytesIO(archive)).extractall(RELEASE)
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-qq", "-r", "requirements.txt"], cwd=RELEASE, check=True
        )
        marker.touch()
    return python


def release_server(folder: Path) -> Server:
    return Server(folder, command=(release_python(), "app.py"), cwd=RELEASE)
