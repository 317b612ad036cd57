import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("STRIATION_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("STRIATION_TEST_DATA does not name the folder of third-party measured data")
    return Path(folder).resolve()
