"""Damage costs only what it touches, and no file of many ECGs leads outside itself."""

import gzip
import os
import subprocess
import sys
import tarfile
import zipfile
import zlib

import h5py
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bspm_misplace as bm
from bspm_misplace.io.containers import find_records
from tests.io.containers import data_sets
from tests.io.containers.data_sets import FS

PLACES = st.one_of(st.integers(0, 2500), st.integers(-1500, -1), st.integers(0, 1 << 20))
EDITS = st.tuples(PLACES, st.binary(min_size=1, max_size=4) | st.just(b"\xff" * 4))


def outcomes(path):
    """For each part, its notes or its error."""
    found = {}
    for record in find_records(path):
        try:
            found[record.part] = "read. " + " ".join(record.read(fs=FS).notes)
        except bm.BspmError as error:
            found[record.part] = str(error).removeprefix(record.source)
    return found


def n_read(found):
    return sum(outcome.startswith("read.") for outcome in found.values())


@pytest.mark.parametrize("make", data_sets.ALL)
def test_cut_and_corrupted_files(make, tmp_path):
    path = make(tmp_path)
    whole = path.read_bytes()

    @settings(max_examples=10)
    @given(st.lists(EDITS, max_size=3), st.none() | PLACES)
    def read_damaged(edits, cut):
        data = bytearray(whole)
        for place, patch in edits:
            data[place % len(whole) : place % len(whole) + len(patch)] = patch
        path.write_bytes(data[:cut])
        said = " ".join(outcomes(path).values())
        assert "\n" not in said and data_sets.PATIENT not in said

    read_damaged()


def test_one_broken_member_costs_one_record(tmp_path):
    path = data_sets.zip_of(tmp_path / "a.zip", data_sets.wfdb_files(tmp_path), zipfile.ZIP_STORED)
    samples = (tmp_path / "loose" / "2.dat").read_bytes()
    path.write_bytes(path.read_bytes().replace(samples, samples[::-1]))
    found = outcomes(path)
    assert n_read(found) == 4 and "checksum" in found["!set/2.hea"]


@pytest.mark.parametrize("make", [data_sets.npy, data_sets.tar, data_sets.tar_gz])
def test_a_file_that_is_cut_short_gives_its_first_ecgs_and_says_so(make, tmp_path):
    path = make(tmp_path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    found = outcomes(path)
    assert 2 <= n_read(found) < 5 and "cut short" in list(found.values())[-1]


def test_a_member_that_the_list_puts_past_the_end_costs_one_record(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name, data in data_sets.wfdb_files(tmp_path).items():
            archive.writestr(name, data)
        archive.getinfo("set/1.hea").header_offset = 1 << 30
    found = outcomes(tmp_path / "a.zip")
    assert n_read(found) == 4 and "not where the list says" in found["!set/1.hea"]


def test_names_and_links_reach_nothing_outside(tmp_path):
    files = data_sets.wfdb_files(tmp_path)
    header = files["set/0.hea"].replace(b"0.dat", os.fsencode(tmp_path / "loose" / "0.dat"))
    members = {"a.hea": header, "../1.hea": files["set/1.hea"], "../1.dat": files["set/1.dat"]}
    (tmp_path / "inner").mkdir()
    path = data_sets.tar_of(tmp_path / "inner" / "a.tar", members)
    with tarfile.open(path, "a") as archive:
        link = tarfile.TarInfo("link.edf")
        link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path / "loose" / "0.hea")
        archive.addfile(link)
    before, found = set(tmp_path.rglob("*")), outcomes(path)
    assert n_read(found) == 1 and found["!../1.hea"].startswith("read.")
    assert "never followed" in found["!link.edf"]
    assert set(tmp_path.rglob("*")) == before


def test_an_hdf5_link_to_another_file_is_not_followed(tmp_path):
    with h5py.File(tmp_path / "link.h5", "w") as file:
        file["tracings"] = h5py.ExternalLink(str(data_sets.hdf5(tmp_path)), "tracings")
    with pytest.raises(bm.ReadError, match="another file"):
        list(bm.read_ecgs(tmp_path / "link.h5", fs=FS))


def test_two_members_of_one_name_get_a_source_each(tmp_path):
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        for seed in range(2):
            bm.write_ecg(bm.example_ecg(seed=seed), tmp_path / "ecg.edf")
            archive.add(tmp_path / "ecg.edf", "ecg.edf")
    assert list(outcomes(tmp_path / "a.tar")) == ["!ecg.edf", "!ecg (2).edf"]


UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (300 << 20, 300 << 20))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from tests.io.containers.test_bad_input import outcomes
for path in sys.argv[1:]:
    print(*outcomes(path).values(), sep="|")
"""


def endless_zeros(megabytes):
    """Deflated data, without its end."""
    packer = zlib.compressobj(wbits=-zlib.MAX_WBITS)
    return (packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH)) * megabytes


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_what_unpacks_without_end_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    paths = []
    for stated_size in (4_000_000_000, 1_000_000):  # One is honest about it, and one is not.
        paths.append(tmp_path / f"{stated_size}.zip")
        with zipfile.ZipFile(paths[-1], "w") as archive:
            archive.writestr("bomb.csv", endless_zeros(4000))
            archive.filelist[0].compress_type = zipfile.ZIP_DEFLATED
            archive.filelist[0].file_size = stated_size
    member = tarfile.TarInfo("bomb.csv")
    member.size = 8_000_000_000
    packer = zlib.compressobj(wbits=zlib.MAX_WBITS + 16)
    start = packer.compress(member.tobuf()) + packer.flush(zlib.Z_FULL_FLUSH)
    (tmp_path / "a.tar.gz").write_bytes(start + endless_zeros(8000))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        stack = file.create_dataset("x", (2, 12, 900), "f4", chunks=(1, 12, 900), compression=1)
        for number in range(2):
            stack.id.write_direct_chunk((number, 0, 0), b"\x78\x9c" + endless_zeros(600))
    command = [sys.executable, "-c", UNDER_A_CAP, *paths, tmp_path / "a.tar.gz", tmp_path / "a.h5"]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert ["over the limit" in line for line in lines] == [True, False, True, True]
    assert "size or checksum is wrong" in lines[1]


@pytest.mark.parametrize("suffix", [".tar", ".tar.gz"])
@pytest.mark.parametrize("member", ["set/LICENSE.txt", "set/1.hea", "set/4.hea"])
def test_a_wiped_header_costs_its_own_member_and_is_reported(member, suffix, tmp_path):
    whole = data_sets.tar(tmp_path)
    with tarfile.open(whole) as archive:
        at = archive.getmember(member).offset
    data = bytearray(whole.read_bytes())
    data[at : at + 512] = bytes(512)
    path = tmp_path / f"wiped{suffix}"
    path.write_bytes(gzip.compress(data, 1) if suffix == ".tar.gz" else data)
    found = outcomes(path)
    assert n_read(found) == (5 if "LICENSE" in member else 4)
    assert "header is cut short or wrong" in found[f"!(the member at byte {at})"]


def test_tars_that_were_joined_end_to_end_are_read_whole(tmp_path):
    path = data_sets.tar(tmp_path)
    other = {f"b/{name}": data for name, data in data_sets.wfdb_files(tmp_path).items()}
    path.write_bytes(path.read_bytes() + data_sets.tar_of(tmp_path / "b.tar", other).read_bytes())
    assert len(list(bm.read_ecgs(path))) == 10


@pytest.mark.parametrize("make", data_sets.ALL)
def test_no_file_is_open_between_two_reads(make, tmp_path):
    path = make(tmp_path)
    records = [record for record in find_records(path) if "LICENSE" not in record.source]
    bm.read_ecg(records[1].source, fs=FS)
    assert str(path) not in [file.path for file in psutil.Process().open_files()]
