import pytest

from experiments.common import corpus
from experiments.evaluate.report.sites import load_site


@pytest.fixture(scope="session")
def routine(data):
    """A hundred recorded ECGs, from four hospitals and at three sampling rates."""
    records = [
        *corpus.records("ptbxl", [corpus.TEST_FOLD])[::44],
        *corpus.records("chapman")[::16],
        *corpus.records("samitrop")[::16],
        *corpus.records("ludb")[::25],
    ]
    return load_site("Four sites", records)
