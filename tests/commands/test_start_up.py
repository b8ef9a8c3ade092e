"""The command starts quickly."""

import subprocess
import sys

import pytest

from tests.conftest import ROOT


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_the_command_loads_no_science_until_it_needs_it(flag):
    command = [sys.executable, "-X", "importtime", "-m", "mse_core", flag]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "mse_core.cli" in done.stderr
    assert "numpy" not in done.stderr
