import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def splitrain_command():
    """The path of the command: $SPLITRAIN, or else the one installed beside this Python."""
    name = os.environ.get("SPLITRAIN")
    found = shutil.which(name) if name else shutil.which("splitrain", path=sysconfig.get_path("scripts"))
    if found is None:
        pytest.fail("no splitrain command: install the package, or name one in $SPLITRAIN")
    return os.path.abspath(found)


@pytest.fixture(scope="session")
def shared():
    """The folder of reference material beside the checkout."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        if "SPLITRAIN_REQUIRE_SHARED" in os.environ:
            pytest.fail(f"{folder} is absent")
        pytest.skip("needs ../shared")
    return folder


@pytest.fixture(scope="session")
def command(splitrain_command):
    """Runs the command with the given arguments, and checks its exit status."""

    def run(*arguments, status=0, **options):
        done = subprocess.run(
            [splitrain_command, *map(str, arguments)], capture_output=True, text=True, **options
        )
        assert done.returncode == status, done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def small_scan(command, tmp_path_factory):
    """The file of a simulated PPI of 72 rays and 40 gates."""
    path = tmp_path_factory.mktemp("small_scan") / "scan.nc"
    command("simulate", "--set", "scan = { rays = 72, gates = 40, gate_spacing = 20.0 }", "-o", path)
    return path
