import os
import shutil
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
