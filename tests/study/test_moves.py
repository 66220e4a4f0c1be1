"""Any move, on each kind of cohort."""

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core import parse_move
from bspm_misplace.io.maps import read_layout
from bspm_misplace.study.moves import studied_moves
from bspm_misplace.torso import generated_beats
from tests.command import refusal
from tests.io.maps.vests import FS, LAYOUT, nodes, noisy, save_layout, vest
from tests.study.samples import small

PEOPLE = range(12)
NAMED = (
    LAYOUT.replace("rise_mm", "rise_mm,move")
    + "V4,,37,,low\nV5,,38,\N{MINUS SIGN}40,Low.\nV3,,8,,over\n"
)
ANY = {"lead": None, "ics": None, "protocol": "paper"}


@bm.feature_set("peaks")
def peaks(beat, lead):
    return {"own": np.ptp(beat.lead(lead)), "v6": np.ptp(beat.lead("V6"))}


def vests(folder, layout=NAMED):
    layout = read_layout(save_layout(folder, layout))
    return [bm.SurfaceMap(vest(number), FS, layout=layout) for number in PEOPLE]


def torsos():
    return [bm.SurfaceMap(nodes(number), FS) for number in PEOPLE]


def judged(study):
    return [(row["lead"], row["move"], row["ics"], row["rise_mm"]) for row in study.best]


@pytest.mark.parametrize("cohort", [dict, lambda: {"maps": torsos()}], ids=["generated", "maps"])
def test_a_space_is_one_move_among_others(cohort):
    by_space, by_move = small(ics=3, **cohort()), small(ics=None, move="v2, v1:UP:49", **cohort())
    assert by_move.accuracy == by_space.accuracy and by_move.predictions == by_space.predictions
    assert (by_move.best[0]["move"], by_move.best[0]["paper_accuracy"]) == ("V1,V2:up:49", 0.681)


def test_each_lead_of_a_move_is_judged_and_rjoob_stands_only_beside_his_own():
    study = small(**ANY, move=["V5,V6:down:50", "V2:up:50", parse_move("V3:at:V2"), "V2:left:20"])
    assert judged(study) == [
        ("V2", "V2:up:50", None, 50),
        ("V2", "V2:left:20", None, 0),
        ("V3", "V3:at:V2", None, None),
        ("V5", "V5,V6:down:50", None, -50),
        ("V6", "V5,V6:down:50", None, -50),
    ]
    assert {row["paper_accuracy"] for row in study.best + study.accuracy} == {None}
    assert {row["lead"] for row in study.rules} == {"V2"}
    assert sum(study.features.missing().values()) == 9 * sum(
        np.isnan(study.features.pairs("V2", "V2:up:50")[:, 0, 1])
    )


@pytest.mark.parametrize(("moved", "v6_moves"), [("together", True), ("alone", False)])
def test_the_other_leads_move_only_together(moved, v6_moves):
    study = small(ics=None, lead="V5", move="V5,V6:down:50", moved=moved, features="peaks")
    right, wrong = study.features.pairs("V5", "V5,V6:down:50").transpose(1, 2, 0)
    assert (right != wrong).any(axis=1).tolist() == [True, v6_moves]
    assert {row["lead"] for row in study.effects} == {"V5,V6" if v6_moves else "V5"}


def test_a_move_on_the_dalhousie_torso_reads_its_nodes():
    maps = torsos()
    table = small(**ANY, maps=maps, move=["V1:up:25", "V3:at:V4"], features="peaks").features
    for lead, move, node in [("V1", "V1:up:25", 148), ("V3", "V3:at:V4", 216)]:
        expected = [np.ptp(surface.node(node)) for surface in maps]
        np.testing.assert_allclose(table.pairs(lead, move)[:, 1, 0], expected, rtol=0.03)


def test_a_layouts_named_sites_are_moves(tmp_path):
    maps = vests(tmp_path)
    study = small(**ANY, maps=maps, move=["LOW", "over", "V3:at:V2", "V1:up:45"], features="peaks")
    assert judged(study) == [
        ("V1", "V1:up:45", 3, 45),
        ("V3", "over", None, None),
        ("V3", "V3:at:V2", None, None),
        ("V4", "low", None, None),
        ("V5", "low", None, -40),
    ]
    expected = [np.ptp(surface.node(37) - surface.terminal()) for surface in maps]
    np.testing.assert_allclose(study.features.pairs("V4", "low")[:, 1, 0], expected)
    assert (study.features.pairs("V3", "over") == study.features.pairs("V3", "V3:at:V2")).all()


def test_only_the_sites_of_the_studied_moves_must_be_sound(tmp_path):
    maps = vests(tmp_path)
    maps[0].potentials[[3, 4]] = maps[1].potentials[36] = 0  # V1 at two spaces; V4's low site.
    by_space, by_name = small(maps=maps, ics=3), small(**ANY, maps=maps, move="low")
    assert [one["name"] for one in by_space.record["skipped"]] == ["number 1"]
    (skipped,) = by_name.record["skipped"]
    assert "channel 37 (V4 under the move low) is flat" in skipped["reason"]
    assert by_space.validation and not by_name.validation


def test_a_vest_needs_no_v1_or_v2_for_a_named_move(tmp_path):
    layout = "lead,channel,move\nRA,1,\nLA,2,\nLL,3,\nV4,14,\nV4,37,low\n"
    assert judged(small(**ANY, maps=vests(tmp_path, layout), move="low")) == [
        ("V4", "low", None, None)
    ]


def test_a_written_map_keeps_its_named_sites(tmp_path):
    bm.write_map(vests(tmp_path)[0], tmp_path / "map.mat")
    (move,) = studied_moves((), ["low"], bm.read_map(tmp_path / "map.mat").layout)
    assert (move.leads, move.rises_mm) == (("V4", "V5"), (None, -40))


def test_an_ecg_without_the_moved_lead_is_skipped_and_without_another_is_not():
    beats = generated_beats(12)
    beats[0], beats[1] = beats[0].without(["V4"]), beats[1].without(["V1"])
    study = small(**ANY, ecgs=beats, subjects=None, move="V4:down:50")
    assert study.record["skipped"][0]["reason"].startswith("it has no usable V4 to move")
    assert study.features.subjects[0] == "number 2"


def test_every_built_in_set_measures_every_chest_lead():
    sets = ["paper", "relations", "shapes", "waveform"]
    options = {"features": sets, "elimination": "none", "compare": False}
    study = small(**ANY, move="V1,V2,V3,V4,V5,V6:down:30", **options)
    assert not study.features.missing() and len(study.best) == 6
    for lead, move in study.features.judged:
        right, wrong = study.features.pairs(lead, move, ["relations"]).transpose(1, 0, 2)
        keys = [column.key for column in study.features.columns_of(lead, ["relations"])]
        assert len(keys) == 30 and f"qrs_{lead.lower()}_from_avf" in keys
        assert (right != wrong).any(axis=0).all()
    assert {row["n_features"] for row in study.best} == {len(study.features.columns_of("V1"))}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--move V4:down:50 --ics 3", "leave out --ics"),
        ("--move V4:sideways:50", "LEADS:DIRECTION:MM"),
        ("--move RA:up:50", "LEADS:DIRECTION:MM"),
        ("--move V4:down:900", "torso"),
        ("--move low", "no --layout names such a site"),
        ("--move V4:down:50 --lead V1", "choose --lead from V4"),
        ("--lead V4", "--move V4:down:50"),
        ("--maps . --layout layout.csv --move V4:down:50", "V1,V2:up:90; low; over"),
        ("--maps . --layout only.csv", "choose --move from low"),
    ],
)
def test_a_move_that_cannot_be_studied_gets_one_line(words, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_layout(tmp_path, "lead,channel,move\nI,1,\nII,2,\nV4,3,\nV4,4,low").rename("only.csv")
    save_layout(tmp_path, NAMED)
    assert message in refusal(capsys, "reproduce", *words.split())
    assert not (tmp_path / "study").exists()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("RA,,40,,low", "only chest electrodes are moved"),
        ("V1,3,40,30,high", "a higher space or a move, not both"),
        ("V6,,40,,=a:b", "a move's name begins"),
        ("V6,,40,far,low", "rise_mm must be empty"),
        ("V4,,40,,LOW", "V4 under the move low is given twice"),
        ("V6,,37,,low", "channel 37 is already V4 under the move low"),
        ("V6,,16,,low", "channel 16 is already V6"),
    ],
)
def test_a_bad_named_site_is_refused_by_its_row(row, message, tmp_path):
    with pytest.raises(bm.ReadError, match=f"row 18 .*{message}"):
        read_layout(save_layout(tmp_path, NAMED + row))


def test_a_named_site_needs_its_right_placement(tmp_path):
    with pytest.raises(bm.ReadError, match="no row has its right placement: add one for V4"):
        read_layout(save_layout(tmp_path, NAMED.replace("V4,,14,\n", "")))


@pytest.mark.parametrize(
    ("move", "extra_mv", "cause"),
    [("low", 0, None), ("low", 0.012, "more noise than"), ("V3:at:V2", 0, "a copy of")],
)
def test_maps_whose_noise_gives_the_move_away_get_a_warning(move, extra_mv, cause, tmp_path):
    layout = read_layout(save_layout(tmp_path, NAMED))
    maps = [noisy(vest(number), 0.005, number) for number in range(20)]
    for number, channels in enumerate(maps):
        channels[36] = noisy(channels[36], extra_mv, 100 + number)
    surfaces = [bm.SurfaceMap(channels, FS, layout=layout) for channels in maps]
    study = small(**ANY, maps=surfaces, move=move, features="peaks")
    assert [cause in warning for warning in study.warnings] == ([True] if cause else [])
