import json
import sys
from dataclasses import replace

import pytest

from bspm_misplace import cli
from bspm_misplace.beats import median_beat
from bspm_misplace.core import InputError, apply_fault
from bspm_misplace.detectors import published, registry
from bspm_misplace.detectors.interface import CannotJudge, Detector
from bspm_misplace.detectors.registry import detector
from bspm_misplace.io import write_ecg
from bspm_misplace.report import check
from bspm_misplace.report.methods import other_methods
from bspm_misplace.torso import example_ecg

KEYS = {"heden", "ohlsson", "abdollah", "de-bie", "kors"}
SOURCE = """
from bspm_misplace.detectors.interface import Detector
from bspm_misplace.detectors.registry import detector

@detector
class Inverted(Detector):
    name = "inverted"

    def score(self, beat, previous=None):
        return {"RA-LA": -beat.lead("I").sum()}
"""


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(registry._DETECTORS, "added", {})


@pytest.fixture
def beat():
    return median_beat(example_ecg())


def register(score, name="mine", **attributes):
    return detector(type("Mine", (Detector,), {"name": name, "score": score, **attributes}))


def test_an_unusable_ecg_still_has_every_key():
    methods, notes = other_methods(None, None, has_previous=False)
    assert methods == {key: [] for key in KEYS}
    assert len(notes) == 1
    assert "no usable heartbeat" in notes[0]


def test_gregg_appears_only_with_a_previous_ecg(beat):
    swapped = apply_fault(beat, "LA-LL")
    assert other_methods(swapped, None, False)[0].keys() == KEYS
    assert other_methods(swapped, beat, True)[0]["gregg"] == ["LA-LL"]
    for previous in (None, beat.without(["V2"])):
        methods, (note,) = other_methods(swapped, previous, True)
        assert methods["gregg"] == []
        assert "gregg" in note
        assert "previous ECG" in note


def test_without_a_p_wave_its_methods_say_so(beat):
    beat.waves = replace(beat.waves, p_on=None, p_off=None)
    methods, notes = other_methods(apply_fault(beat, "RA-LA"), None, False)
    assert notes == ["Methods abdollah, ohlsson could not judge: no P wave."]
    assert methods["de-bie"] == ["RA-LA"]


def test_paced_ecgs_are_left_alone_where_the_papers_do(beat):
    beat.signals[:, beat.waves.qrs_on] += 2
    methods, notes = other_methods(apply_fault(beat, "V2-V3"), None, False)
    assert notes == ["Methods de-bie, heden, ohlsson could not judge: paced rhythm."]
    assert methods["de-bie"] == methods["heden"] == []


def test_a_dead_lead_stops_only_the_rules_that_need_it(beat):
    methods, notes = other_methods(apply_fault(beat, "RA-LA").without(["V1"]), None, False)
    assert (methods["de-bie"], methods["kors"]) == (["RA-LA"], [])
    assert notes == [
        "Methods de-bie, heden could not judge V1-V2, V2-V3: no usable lead V1.",
        "Method kors could not judge: no usable lead V1.",
    ]


def test_a_right_leg_swap_is_not_taken_for_another(beat):
    methods, notes = other_methods(apply_fault(beat, "RA-RL"), None, False)
    assert {name: faults for name, faults in methods.items() if faults} == {"de-bie": ["RA-RL"]}
    assert all("lead II is flat" in note for note in notes)


@pytest.mark.parametrize("kept", [["I"], ["V4"], ["I", "II"], ["V1", "V2", "V3"]])
def test_few_leads_break_no_method(beat, kept):
    methods, notes = other_methods(beat.without(set(beat.leads) - set(kept)), beat, True)
    assert methods == {key: [] for key in KEYS | {"gregg"}}
    assert notes
    assert not any("failed" in note for note in notes)


def test_the_other_methods_do_not_change_our_verdict():
    register(lambda self, beat, previous: {"V1-V2": 1})
    plain, full = check(example_ecg()), check(example_ecg(), all_methods=True)
    assert full.to_dict()["methods"]["mine"] == ["V1-V2"]
    assert (full.status, full.swaps) == (plain.status, [])


def test_a_plugin_file_adds_a_method(tmp_path, capsys):
    (tmp_path / "mine.py").write_text(SOURCE, encoding="utf-8")
    write_ecg(example_ecg("RA-LA"), tmp_path / "ecg.csv")
    options = ["--json", "--all-methods", "--plugin", str(tmp_path / "mine.py")]
    assert cli.main(["check", str(tmp_path / "ecg.csv"), *options]) == 1
    assert json.loads(capsys.readouterr().out)["methods"]["inverted"] == ["RA-LA"]


def test_a_new_file_among_the_published_is_found(tmp_path, monkeypatch):
    (tmp_path / "inverted.py").write_text(SOURCE, encoding="utf-8")
    monkeypatch.setattr(registry._DETECTORS, "built_in", registry.known_detectors())
    monkeypatch.setattr(registry, "_import_published", registry._import_published.__wrapped__)
    monkeypatch.setattr(published, "__path__", [*published.__path__, str(tmp_path)])
    assert "inverted" in registry.known_detectors()
    del sys.modules[f"{published.__name__}.inverted"]


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (ZeroDivisionError("two\nlines"), "failed with ZeroDivisionError: two lines"),
        (SystemExit(3), "failed with SystemExit"),
        (CannotJudge("no U wave"), "could not judge: no U wave"),
        (None, "must return a dict"),
        (["RA-LA"], "must return a dict"),
        ({"LA-RA": 1}, "'LA-RA' is no fault"),
        ({"RA-LA": "high"}, "must be a number"),
        ({"RA-LA": float("nan")}, "must be a number"),
    ],
)
def test_a_broken_detector_gives_a_note(beat, answer, said):
    def score(self, beat, previous):
        if isinstance(answer, BaseException):
            raise answer
        return answer

    register(score)
    methods, (note,) = other_methods(beat, None, False)
    assert methods["mine"] == []
    assert note.startswith("Method mine")
    assert said in note


def test_a_detector_cannot_name_nonsense_or_spoil_the_beat(beat):
    def score(self, beat, previous):
        beat.signals[:] = 0
        return {}

    register(score, decide=lambda self, scores: "RA-LA")
    assert "decide must return" in other_methods(beat, None, False)[1][0]
    assert beat.signals.any()


def test_registering_again_replaces_the_first(beat):
    register(lambda self, beat, previous: {"RA-LA": 1})
    register(lambda self, beat, previous: {"V1-V2": 1})
    assert other_methods(beat, None, False)[0]["mine"] == ["V1-V2"]


def test_what_is_no_detector_is_refused():
    for name, said in (("kors", "built in"), ("ours", "built in"), (None, "needs a name")):
        with pytest.raises(InputError, match=said):
            register(lambda self, beat, previous: {}, name)
    with pytest.raises(InputError, match="subclass of Detector"):
        detector("mine")
    with pytest.raises(InputError, match="define score"):
        detector(type("Idle", (Detector,), {"name": "idle"}))
