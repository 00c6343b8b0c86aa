from pathlib import Path

import pytest

from gateway import Gateway, run


@pytest.fixture
def gateway():
    if not Path("/usr/sbin/bmsd").exists():
        run("dpkg -i /mnt/bmsd.deb")
    under_test = Gateway()
    yield under_test
    under_test.close()
