"""Against a server on the loopback address that has PhysioNet's layout."""

import pytest

from bspm_misplace import cli
from bspm_misplace.core import InputError, WriteError
from bspm_misplace.datasets import ptbxl, transfer
from bspm_misplace.datasets.transfer import DownloadError
from bspm_misplace.io import download
from tests.io.archives import ptbxl_folder

BIG = bytes(range(256)) * 400


@pytest.fixture(autouse=True)
def published_ludb(site):
    site.publish("ludb/1.0.1", {"LICENSE.txt": b"ODC", "data/1.dat": BIG})


def test_the_command_shows_the_terms_and_a_second_run_mends_only_what_changed(
    site, tmp_path, capsys
):
    command = ["download", "LUDB", str(tmp_path), "--mirror", site.address]
    assert cli.main(command) == 0
    assert "ODC-By" in (shown := capsys.readouterr().out) and "Kalyakulina" in shown
    (tmp_path / "data/1.dat").write_bytes(b"spoilt")
    assert cli.main(command) == 0
    assert "1 files fetched, 1 already there" in capsys.readouterr().out
    assert (tmp_path / "data/1.dat").read_bytes() == BIG and not list(tmp_path.rglob(".*"))


@pytest.mark.parametrize("resumes", [True, False])
@pytest.mark.parametrize("fault", ["busy", "cut", "corrupt", "stall"])
def test_a_passing_fault_is_retried(fault, resumes, site, tmp_path, monkeypatch):
    monkeypatch.setattr(transfer, "TIMEOUT_S", 0.5)
    site.faults["1.dat"], site.resumes = [fault], resumes
    assert download("ludb", tmp_path).fetched == 2
    assert (tmp_path / "data/1.dat").read_bytes() == BIG


def test_a_failed_run_leaves_no_named_file_and_the_next_resumes(site, tmp_path):
    site.faults["1.dat"] = ["cut", "busy", "busy"]
    with pytest.raises(DownloadError, match=r"503.*again to resume"):
        download("ludb", tmp_path)
    assert not (tmp_path / "data/1.dat").exists()
    site.asked.clear()
    download("ludb", tmp_path)
    assert dict(site.asked)["1.dat"] and (tmp_path / "data/1.dat").read_bytes() == BIG


def test_a_wrong_checksum_is_refused(site, tmp_path):
    site.files["/files/ludb/1.0.1/data/1.dat"] = b"something else"
    with pytest.raises(DownloadError, match="checksum"):
        download("ludb", tmp_path)
    assert not list((tmp_path / "data").iterdir())


@pytest.mark.parametrize("listing", [b"<html>Sign in</html>", b"0" * 64 + b" ../escaped", b""])
def test_a_bad_list_of_checksums_is_refused(listing, site, tmp_path):
    site.files["/files/ludb/1.0.1/SHA256SUMS.txt"] = listing
    with pytest.raises(DownloadError, match="not a list of checksums"):
        download("ludb", tmp_path / "ludb")
    assert [path.name for path in tmp_path.rglob("*")] == ["ludb"]


def test_the_study_draws_the_records_that_were_downloaded_for_it(site, tmp_path):
    table = ptbxl.read_table(ptbxl_folder(tmp_path / "all", 1800, ()))
    files = {path.name: path.read_bytes() for path in (tmp_path / "all").iterdir()}
    names = [name for row in table for name in (row.name_100, row.name_500)]
    site.publish("ptb-xl/1.0.3", files | {n + end: b"x" for n in names for end in (".hea", ".dat")})
    seen = []
    download("ptb-xl", tmp_path / "part", study=True, seed=3, progress=lambda *at: seen.append(at))
    drawn = ptbxl.draw(tmp_path / "part", seed=3)
    assert [row.ecg_id for row in drawn.rows] == [row.ecg_id for row in ptbxl.choose(table, 3)]
    assert drawn.fs == 500 and seen[-1] == (906, 906) and len(site.asked) == 909


def test_the_maps_with_and_without_published_checksums(site, tmp_path, data):
    maps = {f"data/case000{n}.dat": b"map" for n in range(1, 5)}
    site.publish("challenge-2007/1.0.0", maps, checksums=False)
    with pytest.raises(DownloadError, match=r"case0001.*checksum"):
        download("challenge-2007", tmp_path / "a")
    maps["data/case0001.dat"] = (data / "maps/case0001.dat").read_bytes()
    for checksums, unverified in ((False, 3), (True, 0)):
        site.publish("challenge-2007/1.0.0", maps, checksums)
        result = download("challenge-2007", tmp_path / str(checksums))
        assert (result.fetched, result.unverified) == (4, unverified)


@pytest.mark.parametrize(
    ("name", "options", "kind", "words"),
    [
        ("mimic", {}, InputError, "ptbxl, ludb"),
        ("ludb", {"study": True}, InputError, "ptbxl only"),
        ("ludb", {"mirror": "a folder"}, InputError, "http"),
        ("ptbxl", {}, DownloadError, "404"),
    ],
)
def test_bad_requests_are_named(name, options, kind, words, tmp_path):
    with pytest.raises(kind, match=words):
        download(name, tmp_path, **options)


def test_a_folder_that_cannot_be_written(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(WriteError, match="writable"):
        download("ludb", tmp_path / "file/ludb")
