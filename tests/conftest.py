import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture
def data():
    """The folder of other people's data, which the repository may not hold."""
    folder = os.environ.get("MINEOPT_DATA")
    if not folder:
        pytest.skip("MINEOPT_DATA is unset: this test needs data that we may not redistribute")
    return Path(folder)
