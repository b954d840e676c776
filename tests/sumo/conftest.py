import functools

import pytest

from tests.sumo.scenarios import CROSSING, generate


@pytest.fixture(scope="session")
def network(tmp_path_factory):
    @functools.cache
    def made(options=CROSSING):
        return generate(tmp_path_factory.mktemp("network") / "streets.net.xml", options)

    return made
