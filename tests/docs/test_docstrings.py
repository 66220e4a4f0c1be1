"""Each public name explains itself, with an example that runs in an empty folder."""

import doctest
import inspect

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.detectors import registry


@pytest.mark.parametrize("name", bm.__all__)
def test_its_example_runs(name, tmp_path, monkeypatch):
    value = getattr(bm, name)
    if not callable(value):
        assert name.isupper()
        return
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry._DETECTORS, "added", {})
    text = inspect.getdoc(value)
    example = doctest.DocTestParser().get_doctest(text, {"bm": bm, "np": np}, name, None, 0)
    assert text and (example.examples or inspect.isclass(value)), "give it a >>> example"
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example, clear_globs=True).failed == 0
