import tempfile
from pathlib import Path

import pytest

from bridged import BridgedInstallation


@pytest.fixture
def site():
    # Not tmp_path, which can be too long for a socket.
    with tempfile.TemporaryDirectory(prefix="bmsd-") as directory:
        installation = BridgedInstallation(Path(directory))
        yield installation
        installation.close()
