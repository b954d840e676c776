import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    """It has each scenario of small.sh, as NAME/c.sumocfg."""
    made = tmp_path_factory.mktemp("small")
    environment = {"PATH": f"{Path(sys.executable).parent}:/usr/bin:/bin"}
    subprocess.run(["bash", Path(__file__).with_name("small.sh"), made], env=environment, check=True)
    return made
