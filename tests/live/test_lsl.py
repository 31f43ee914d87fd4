"""Runs lsl_checks.py where liblsl can reach nothing. It must never be loaded in this process."""

import subprocess
import sys
from pathlib import Path

import pytest

from live_support import needs

HERE = Path(__file__).parent


@needs("pylsl")
@needs("pythonosc")
@pytest.mark.skipif(sys.platform != "linux", reason="needs a network namespace")
def test_lsl_in_a_network_namespace(tmp_path):
    offline = ["sh", HERE / "offline"]
    if subprocess.run([*offline, "true"], capture_output=True).returncode:
        pytest.skip("no network namespace can be made here")
    options = ["-q", "-x", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'checks'}"]
    command = [*offline, sys.executable, "-m", "pytest", *options, HERE / "lsl_checks.py"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
