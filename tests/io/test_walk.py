import pytest

from bspm_misplace.core import ReadError
from bspm_misplace.io import find_recordings
from tests.io import makers
from tests.io.checks import UV


@pytest.fixture
def folder(tmp_path):
    (inner := tmp_path / "root" / "b").mkdir(parents=True)
    makers.wfdb(inner / "one", UV)
    for name in ("b/one.mat", "a.xml", "c.hea", "c.dat", "d.dat", ".hidden", "../beside.xml"):
        (inner.parent / name).touch()
    return inner.parent


def found(folder, *paths):
    return [path.relative_to(folder).as_posix() for path in find_recordings(paths)]


ALL = ["a.xml", "b/one.hea", "b/one.mat", "c.hea", "d.dat"]


def test_a_header_stands_for_its_signal_files(folder):
    assert found(folder, folder) == ALL


def test_named_files_are_given_once(folder):
    named = [folder / name for name in (".hidden", "b/one.dat", "b/one.hea", "b/one", "b")]
    assert sorted(found(folder, *named, folder, folder)) == [".hidden", *ALL]


def test_links_that_lead_back_are_not_followed(folder):
    (folder / "b/up").symlink_to(folder.parent)
    (folder / "z").symlink_to(folder / "b")
    assert found(folder, folder) == ALL


def test_a_missing_path_or_a_loop_is_refused_before_the_walk(folder):
    (folder / "loop").symlink_to(folder / "loop")
    for name in ("none", "loop"):
        with pytest.raises(ReadError, match=name):
            find_recordings([folder, folder / name])


def test_wildcards_are_expanded_as_a_shell_would(tmp_path):
    folder = tmp_path / "ward [2]"
    folder.mkdir()
    for name in ("b.csv", "a.csv", "c.xml", ".hidden.csv"):
        (folder / name).touch()
    assert list(find_recordings(folder / "*.csv")) == [folder / "a.csv", folder / "b.csv"]
    assert list(find_recordings([str(tmp_path / "w*" / "?.xml")])) == [folder / "c.xml"]
    with pytest.raises(ReadError, match=r"\*\.edf"):
        find_recordings(folder / "*.edf")
