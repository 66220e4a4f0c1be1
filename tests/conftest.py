import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    if not os.environ.get("BSPM_DATA"):
        pytest.skip("needs real recordings: set BSPM_DATA to their folder")
    return Path(os.environ["BSPM_DATA"])
