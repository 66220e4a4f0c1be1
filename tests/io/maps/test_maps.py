import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from bspm_misplace.core import BspmError, InputError, NotAnECGError, ReadError, Waves
from bspm_misplace.core.network import load_weights
from bspm_misplace.io import is_map_file, read_ecg, read_map, read_maps
from tests.io import makers
from tests.io.checks import UV, noted

NODES = np.rint(np.random.default_rng(0).normal(0, 0.3, (352, 12)) @ UV[:, :400:5]).astype(int)
LIMBS = UV[:2, :400:5]
LEADS_117 = load_weights("bspm_misplace.io", "fill_117")["nodes"] - 1
WAVES = Waves(9, 19, 24, 36, 69)


def physionet_text(nodes=NODES, marks="20.0 40.0 50.0 74.0 140.0"):
    rows = [
        [n + 1, 2.0 * (n + 1), "0000", 5, LIMBS[0, n] + 5, LIMBS[1, n] + 5, *column]
        for n, column in enumerate(nodes.T.tolist())
    ]
    return f"2.0 {marks} 80\n9 {makers.NAME} M 62\nx.map352\n \n" + makers.text_of(rows, " ")


def saved(path, content):
    if isinstance(content, dict):
        savemat(path, content, appendmat=False)
    else:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def cells(*matrices):
    array = np.empty((1, len(matrices)), dtype=object)
    for place, nodes in enumerate(matrices):
        array[0, place] = np.vstack([np.zeros(80), LIMBS, nodes])
    return {"data_MI_352": array}


FIDS = np.array(
    [(7, 70), (0, 10), (1, 20), (2, 25), (3, 30), (4, 37)], [("type", "O"), ("value", "O")]
)
LAYOUTS = {
    "text": (physionet_text, 500, WAVES),
    "challenge": (lambda x: {"bspmdata": {"potvals": x, "fids": [1, 2]}}, 1000, None),
    "map3d": (lambda x: {"ts": {"potvals": x, "samplefrequency": 500, "fids": FIDS}}, 500, WAVES),
    "transposed": (
        lambda x: {"a": {"potvals": x.T / 1000, "unit": "mV", "samplefrequency": "2048 Hz"}},
        2048,
        None,
    ),
    "cells": (cells, 500, None),
}


@pytest.mark.parametrize("rows", [slice(None), LEADS_117], ids=["352", "117"])
@pytest.mark.parametrize(("layout", "fs", "waves"), LAYOUTS.values(), ids=LAYOUTS)
def test_each_layout(layout, fs, waves, rows, tmp_path):
    path = saved(tmp_path / "map", layout(NODES[rows]))
    surface = read_map(path)
    assert is_map_file(path) and (surface.fs, surface.waves) == (fs, waves)
    np.testing.assert_allclose(surface.potentials[rows], NODES[rows] / 1000)
    assert np.ptp(surface.potentials, axis=1).min() > 0
    if layout in (physionet_text, cells):
        np.testing.assert_allclose(surface.limb_leads, LIMBS / 1000)
    with pytest.raises(NotAnECGError, match="body surface map"):
        read_ecg(path)


@pytest.mark.parametrize("make", makers.FORMATS)
def test_an_ecg_is_no_map(make, tmp_path):
    path = make(tmp_path / "a", UV[:, :400])
    assert not is_map_file(path)
    with pytest.raises(ReadError, match="not a body surface map"):
        read_map(path)


@pytest.mark.parametrize(("separator", "mark"), [("\t", "."), (",", "."), (";", ",")])
def test_a_text_map_saved_by_a_spreadsheet(separator, mark, tmp_path):
    rows = [line.split() for line in physionet_text().replace("0000", "0").splitlines()]
    text = makers.text_of([row + [""] * (358 - len(row)) for row in rows], separator)
    data = text.replace(".", mark).replace("\n", "\r\n").encode("utf-16")
    surface = read_map(saved(tmp_path / "a", data))
    np.testing.assert_allclose(surface.potentials, NODES / 1000)
    assert surface.waves == WAVES


@pytest.mark.parametrize("marks", ["0 0 0 0 0", "20 40 50 74 999", "20 40 74 50 140"])
def test_unusable_boundaries_are_left_to_be_found(marks, tmp_path):
    assert read_map(saved(tmp_path / "a", physionet_text(marks=marks))).waves is None


def with_gap(node):
    nodes = NODES.astype(float)
    nodes[node - 1, 30] = np.nan
    return nodes


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (physionet_text(NODES[:300]), "300 nodes"),
        ({"bspmdata": {"potvals": np.tile(NODES[:64], 2)}}, "64 nodes"),
        (physionet_text()[:-5000], r"cut short, with 7\d of the 80"),
        (physionet_text(with_gap(126)), "gap.*node 126"),
        ({"ts": {"potvals": NODES}}, "--fs"),
        (cells(NODES, NODES), "2 subjects"),
        ("", "empty"),
    ],
    ids=range(7),
)
def test_bad_maps_name_the_cause(content, words, tmp_path):
    with pytest.raises(ReadError, match=words):
        read_map(saved(tmp_path / "a", content))


def test_a_gap_at_an_unneeded_lead_does_not_spread(tmp_path):
    lead = int(LEADS_117[-1]) + 1
    surface = read_map(saved(tmp_path / "a", cells(with_gap(lead)[LEADS_117])))
    assert np.isnan(surface.potentials).sum() == 1 and noted(surface, "µV inferred")


def test_subjects_one_at_a_time_or_all_that_are_usable(tmp_path):
    path, errors = saved(tmp_path / "a", cells(NODES, with_gap(169), 2 * NODES)), []
    np.testing.assert_allclose(read_map(path, subject=3).potentials, NODES / 500)
    assert len(read_maps(path, on_error=errors.append)) == 2 and "subject 2" in str(errors[0])
    with pytest.raises(ReadError, match="subject 2"):
        read_maps(path)
    with pytest.raises(InputError, match="1 to 3"):
        read_map(path, subject=0)


@pytest.mark.parametrize("name", ["text", "map3d", "cells"])
def test_corrupted_maps_give_a_map_or_our_error(name, tmp_path):
    whole = saved(path := tmp_path / "a", LAYOUTS[name][0](NODES[LEADS_117])).read_bytes()

    @given(st.integers(0, 400), st.binary(min_size=1, max_size=4), st.none() | st.integers(0, 9999))
    def read_damaged(place, patch, cut):
        path.write_bytes((whole[:place] + patch + whole[place + len(patch) :])[:cut])
        try:
            assert read_map(path).potentials.shape[0] == 352
        except BspmError as error:
            assert makers.NAME not in str(error)

    read_damaged()
