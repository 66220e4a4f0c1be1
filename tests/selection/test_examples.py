import doctest

import pytest

from bspm_misplace.selection import elimination, rankers


@pytest.mark.parametrize("module", [elimination, rankers])
def test_the_docstrings_examples_run(module):
    failed, attempted = doctest.testmod(module)
    assert (failed, attempted > 0) == (0, True)
