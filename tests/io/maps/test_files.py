"""The files in which a researcher may bring maps."""

import gzip
import json
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import bspm_misplace as bm
from bspm_misplace.core import notes_of_kind
from bspm_misplace.io.maps import each_map, read_layout
from bspm_misplace.io.source import file_fault
from tests.io.makers.binary import edf_header
from tests.io.maps.vests import FS, LEADS_117, nodes, noisy, person, save_layout, vest

VEST = vest(1)
TIMES = np.arange(VEST.shape[1]) / FS
NAMES = [f"ch{number}" for number in range(1, 65)]


@pytest.fixture
def layout(tmp_path):
    return save_layout(tmp_path)


def text(values, separator=",", top=(), first=None, number="{:.4f}"):
    rows = [["" if np.isnan(value) else number.format(value) for value in row] for row in values]
    rows = rows if first is None else [[str(a), *b] for a, b in zip(first, rows, strict=True)]
    return "".join(f"{separator.join(map(str, row))}\n" for row in [*top, *rows]).encode()


def array(path, values):
    with path.open("wb") as file:
        np.save(file, values)


def npz(path, packed=False, **variables):
    with path.open("wb") as file:
        (np.savez_compressed if packed else np.savez)(file, **variables)


def mat(path, packed=False, **variables):
    savemat(path, variables, appendmat=False, do_compression=packed)


def mat_73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file[name] = np.atleast_2d(value).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


def edf(path, channels, sample_bytes=2):
    header = edf_header(NAMES, [channels.shape[1]] * 64, 1, seconds=f"{channels.shape[1] / FS:g}")
    digits = np.rint(channels * 1000).astype("<i4").view("u1").reshape(-1, 4)[:, :sample_bytes]
    version = header[:8] if sample_bytes == 2 else b"\xffBIOSEMI"
    path.write_bytes(version + header[8:] + digits.tobytes())


def wfdb(path, channels):
    np.rint(channels.T * 1000).astype("<i2").tofile(path.with_suffix(".dat"))
    lines = [f"map 64 {FS} {channels.shape[1]}", *["map.dat 16 1000/mV"] * 64]
    path.with_suffix(".hea").write_text("\n".join(lines), encoding="utf-8")


WITHOUT_A_RATE = {
    "columns": lambda x: text(x.T),
    "rows": lambda x: text(x, " "),
    "microvolts": lambda x: text(x.T * 1000, "\t", number="{:.0f}"),
    "volts": lambda x: text(x.T / 1000, number="{:.6e}"),
    "pandas": lambda x: text(x.T, top=[["", *range(len(x))]], first=range(x.shape[1])),
    "pandas by row": lambda x: text(x, top=[["", *range(x.shape[1])]], first=range(len(x))),
    "named rows": lambda x: text(x, first=[f"E{n}" for n in range(len(x))]),
    "R's names": lambda x: text(x.T, top=[[f"V{n + 1}" for n in range(len(x))]]),
    "decimal commas": lambda x: text(x.T, ";").replace(b".", b",").decode().encode("utf-16"),
    "gzip": lambda x: gzip.compress(text(x.T)),
}
WITH_A_RATE = {
    "time column": lambda p: p.write_bytes(text(VEST.T, top=[["time", *NAMES]], first=TIMES)),
    "stated": lambda p: p.write_bytes(text(VEST.T * 1000, top=[["# 500 Hz"], ["# unit: uV"]])),
    "time row": lambda p: array(p, np.vstack([TIMES, VEST])),
    "npz": lambda p: npz(p, data=VEST.T, time=TIMES, xyz=VEST[:, :3], gram=VEST @ VEST.T),
    "gain": lambda p: mat(p, val=np.rint(VEST * 2000).astype("i2"), fs=FS, gain=2000),
    "struct": lambda p: mat(p, EEG={"data": VEST * 1000, "srate": FS}),
    "7.3": lambda p: mat_73(p, bspm=VEST, fs=float(FS)),
    "EDF": lambda p: edf(p, VEST),
    "BDF": lambda p: edf(p, VEST, 3),
    "WFDB": lambda p: wfdb(p, VEST),
}


@pytest.mark.parametrize("make", WITHOUT_A_RATE.values(), ids=WITHOUT_A_RATE)
def test_a_table_either_way_round_and_also_shorter_than_wide(make, layout, tmp_path):
    path = tmp_path / "map"
    for channels, given in ((VEST, layout), (nodes(1)[:, 150:350:2], None)):
        path.write_bytes(make(channels))
        surface = bm.read_map(path, fs=FS, layout=given)
        np.testing.assert_allclose(surface.potentials, channels, atol=6e-4)
    with pytest.raises(bm.ReadError, match="--fs"):
        bm.read_map(path)


@pytest.mark.parametrize("write", WITH_A_RATE.values(), ids=WITH_A_RATE)
def test_what_a_file_states_is_used(write, layout, tmp_path):
    write(tmp_path / "map")
    surface = bm.read_map(tmp_path / "map", layout=layout)
    assert (surface.fs, surface.origin, surface.origin_assumed) == (FS, "recorded", True)
    np.testing.assert_allclose(surface.potentials, VEST, atol=6e-4)
    with pytest.raises(bm.ReadError, match=r"64 nodes.*--layout"):
        bm.read_map(tmp_path / "map")


@pytest.mark.parametrize("turned", [False, True])
def test_an_empty_channel_shifts_no_other(turned, layout, tmp_path):
    dead, path = VEST.copy(), tmp_path / "map"
    dead[6] = np.nan
    path.write_bytes(text(dead.T if turned else dead))
    surface = bm.read_map(path, fs=FS, layout=layout)
    np.testing.assert_allclose(surface.potentials, dead, atol=1e-4)
    short = np.tile(dead, (3, 1))[:, 200:300]
    path.write_bytes(text(short.T if turned else short))
    with pytest.raises(bm.ReadError, match="write NaN"):
        bm.read_map(path, fs=FS, layout=layout)


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1), (1, 2, 0), (2, 1, 0), (1, 0, 2), (2, 0, 1)])
@pytest.mark.parametrize("write", [array, lambda p, x: mat_73(p, maps=x)], ids=["npy", "7.3"])
def test_a_stack_with_its_axes_in_any_order(write, axes, layout, tmp_path):
    stack = np.array([vest(number) for number in range(20)])
    write(tmp_path / "maps", stack.transpose(axes))
    surfaces = bm.read_maps(tmp_path / "maps", fs=FS, layout=layout)
    np.testing.assert_array_equal([surface.potentials for surface in surfaces], stack)


@pytest.mark.parametrize("people", [range(20), [0] * 20], ids=["twenty people", "one's beats"])
def test_noise_does_not_turn_a_stack_round(people, layout, tmp_path):
    stack = noisy(np.array([nodes(number)[100:292] for number in people]), 0.1)
    array(tmp_path / "maps", stack)
    surface = bm.read_map(tmp_path / "maps", fs=FS, layout=layout, subject=1)
    assert "The 3-D array is read as 20 maps of 192 channels and 552 samples." in surface.notes


def test_people_recorded_in_turns_do_not_turn_a_stack_round(layout, tmp_path):
    array(tmp_path / "maps", np.array([vest(number % 12) for number in range(130)], np.float32))
    surface = bm.read_map(tmp_path / "maps", fs=FS, layout=layout, subject=14)
    np.testing.assert_allclose(surface.potentials, vest(1), atol=1e-5)


def in_cells(stack):
    cells = np.empty(len(stack), object)
    cells[:] = list(stack)
    return cells


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    "write",
    [
        lambda p, packed, x: mat(p, packed, unit="mV", maps=x.transpose(1, 2, 0), fs=FS),
        lambda p, packed, x: mat(p, packed, maps=in_cells(x), fs=FS),
        lambda p, packed, x: npz(p, packed, unit="mV", maps=x, fs=FS),
        lambda p, packed, x: npz(p, packed, fs=FS, **{f"p{n}": one for n, one in enumerate(x)}),
    ],
    ids=["MATLAB stack", "cells", "npz stack", "a variable each"],
)
def test_a_large_file_is_not_held_to_the_limit_of_a_parsed_one(
    write, packed, layout, tmp_path, monkeypatch
):
    stack, path = np.array([vest(number) for number in range(5)]), tmp_path / "maps"
    write(path, packed, stack)
    for limit in ("FILE_BYTES", "UNPACKED_BYTES"):
        monkeypatch.setattr(f"bspm_misplace.io.guards.limits.{limit}", stack.nbytes // 2)
    np.testing.assert_array_equal([x.potentials for *_, x in each_map(path, layout=layout)], stack)
    path.write_bytes(path.read_bytes()[:-100_000])
    with pytest.raises(bm.ReadError, match="again"):
        bm.read_maps(path, layout=layout)


def test_beats_of_unequal_length_lose_their_padding(layout, tmp_path):
    stack = np.array([VEST, VEST])
    stack[1, :, 400:] = np.nan
    array(tmp_path / "maps", stack)
    surface = bm.read_map(tmp_path / "maps", fs=FS, layout=layout, subject=2)
    np.testing.assert_array_equal(surface.potentials, VEST[:, :400])


def test_a_zip_of_maps_gets_its_remedy(tmp_path):
    with zipfile.ZipFile(tmp_path / "maps.zip", "w") as archive:
        archive.writestr("a.csv", text(VEST))
    with pytest.raises(bm.ReadError, match="unpack it"):
        bm.read_map(tmp_path / "maps.zip")


@pytest.mark.parametrize("rows", [slice(None), LEADS_117], ids=["352", "117"])
def test_dalhousie_leads_are_against_wilson_whatever_the_reference(rows, tmp_path):
    original = nodes(2)
    hum = 0.1 * np.sin(2 * np.pi * 50 * TIMES)
    for reference in (original.mean(axis=0), original[342], hum):
        array(tmp_path / "map", (original - reference)[rows])
        leads = bm.read_map(tmp_path / "map", fs=FS).at_space(3).stack(["V1", "V2"])
        wanted = person(2).at_space(3).stack(["V1", "V2"])
        assert np.abs(leads - wanted).max() < (1e-9 if rows is not LEADS_117 else 0.1) * np.ptp(
            wanted
        )


def test_a_written_map_comes_back_whole(layout, tmp_path):
    of_vest = bm.SurfaceMap(VEST, FS, layout=read_layout(layout), origin="generated")
    for surface in (person(0), of_vest):
        bm.write_map(surface, tmp_path / "map.mat")
        back = bm.read_map(tmp_path / "map.mat")
        assert (back.origin, back.waves, back.notes) == (
            surface.origin,
            surface.waves,
            surface.notes,
        )
        assert not back.origin_assumed and back.placement.rises_mm == surface.placement.rises_mm
        np.testing.assert_allclose(
            back.at_space(3).signals, surface.at_space(3).signals, atol=1e-12
        )


def test_writing_does_not_turn_an_assumed_origin_into_a_stated_one(tmp_path):
    array(tmp_path / "map", nodes(0))
    bm.write_map(bm.read_map(tmp_path / "map", fs=FS), tmp_path / "map.mat")
    assert bm.read_map(tmp_path / "map.mat").origin_assumed
    for surface, name in ((person(0), "map.csv"), (bm.example_ecg(), "map.mat")):
        with pytest.raises(bm.InputError, match=r"extension \.mat|use write_ecg"):
            bm.write_map(surface, tmp_path / name)


def test_format_1_of_a_written_map_opens_and_a_newer_one_is_refused(tmp_path):
    details = {"notes": ["a note"], "waves": None, "recorded_nodes": None, "layout": []}
    fields = {"potvals": nodes(0), "unit": "mV", "samplefrequency": FS, "origin": "expanded"}
    for version in (1, 3):
        stored = json.dumps(details | {"format_version": version})
        mat(tmp_path / str(version), ts=fields | {"bspm_misplace": stored})
    surface = bm.read_map(tmp_path / "1")
    assert (surface.origin, surface.notes) == ("expanded", ("a note",))
    with pytest.raises(bm.ReadError, match="newer release"):
        bm.read_map(tmp_path / "3")


@pytest.mark.parametrize("turned", [False, True])
def test_a_plain_matrix_with_more_channels_than_samples(turned, layout, tmp_path):
    many = np.tile(VEST[:, 150:350], (12, 1))[np.random.default_rng(0).permutation(768)]
    array(tmp_path / "map", many.T if turned else many)
    np.testing.assert_allclose(bm.read_map(tmp_path / "map", fs=FS, layout=layout).potentials, many)


def test_leadinfo_makes_a_gap_of_a_bad_channel_under_a_layout(layout, tmp_path):
    flags = np.zeros(64)
    flags[[6, 7, 8]] = 1, 2, 5  # Bad, blank, and bad but interpolated already.
    mat(tmp_path / "map", ts={"potvals": VEST, "samplefrequency": FS, "leadinfo": flags})
    surface = bm.read_map(tmp_path / "map", layout=layout)
    assert np.flatnonzero(np.isnan(surface.potentials).all(axis=1)).tolist() == [6, 7]
    assert "marks nodes 7, 8 as bad" in " ".join(surface.notes)


def test_a_written_map_keeps_a_fault_of_its_file(tmp_path):
    surface = bm.SurfaceMap(nodes(0), FS, notes=[file_fault("a checksum fails.")])
    bm.write_map(surface, tmp_path / "map.mat")
    assert notes_of_kind(bm.read_map(tmp_path / "map.mat").at_space(4).notes, "file-fault")


def test_the_stored_sample_of_format_2_has_its_named_site():
    surface = bm.read_map(Path(__file__).parents[2] / "stored" / "map-2.mat")
    assert [site.move for site in surface.layout.electrodes if site.lead == "V1"] == ["", "low"]


def test_the_stored_sample_of_format_1_opens():
    surface = bm.read_map(Path(__file__).parents[2] / "stored" / "map-1.mat")
    assert (surface.origin, surface.fs, surface.potentials.shape) == ("generated", 50, (352, 56))
    assert surface.node(169).min() == pytest.approx(-0.986)
