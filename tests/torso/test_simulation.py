from dataclasses import replace

import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.beats import Beat
from bspm_misplace.core import CHEST_LEADS, INDEPENDENT_LEADS, InputError, Move, SignalError, Waves
from bspm_misplace.torso import (
    draw_changes,
    generated_beats,
    heart_sources,
    moved_nodes,
    simulate_moves,
    standard_sites,
)
from bspm_misplace.torso.mixing import standard_body

UP = "V1,V2:up:49"
EXACT = standard_body()._replace(site_sd_mm=0, residual_size=0)


@pytest.fixture(scope="module")
def beat():
    return bm.median_beat(bm.example_ecg())


def changed_leads(first, second):
    return [lead for lead in first.leads if (first.lead(lead) != second.lead(lead)).any()]


def distance(beat, first, second):
    qrst = slice(beat.waves.qrs_on, beat.waves.t_off)
    return np.linalg.norm((first - second)[qrst]) / np.linalg.norm(second[qrst])


@pytest.mark.parametrize("direction", ["up", "down", "left", "right"])
@pytest.mark.parametrize("lead", CHEST_LEADS)
def test_any_lead_moves_in_any_direction_and_nothing_else_changes(beat, lead, direction):
    right, moved = bm.simulate_move(beat, f"{lead}:{direction}:50")
    assert changed_leads(right, moved) == changed_leads(right, beat) == [lead]
    assert np.isfinite(moved.signals).all()
    facts = [{k: v for k, v in vars(one).items() if k != "signals"} for one in (right, moved)]
    assert facts[0] == facts[1]
    assert (right.waves, right.rr) == (beat.waves, beat.rr)
    assert "not recorded" in right.notes[-1]


def test_a_recording_gives_what_its_beat_does_and_the_seed_decides(beat):
    first, again, other = (
        bm.simulate_move(ecg, UP, seed)[1]
        for ecg, seed in ((beat, 1), (bm.example_ecg(), 1), (beat, 2))
    )
    assert (changed_leads(first, again), changed_leads(first, other)) == ([], ["V1", "V2"])


def test_a_longer_move_changes_more(beat):
    right, moved = simulate_moves(beat, [f"V2:up:{mm}" for mm in (1, 25, 49, 95)], body=EXACT)
    changes = [distance(beat, one.lead("V2"), right.lead("V2")) for one in moved]
    assert changes == sorted(changes)
    assert changes[0] < 0.05 < 0.5 < changes[-1]


def test_a_wire_at_another_site_reads_that_lead(beat):
    _, (moved,) = simulate_moves(beat, ["V3:at:V2"], body=EXACT)
    assert distance(beat, moved.lead("V3"), beat.lead("V2")) < 0.06


def test_an_absent_lead_stays_absent_and_its_site_can_still_be_read(beat):
    right, moved = bm.simulate_move(beat.without(["V2"]), "V3:at:V2")
    assert not right.has_lead("V2") and not moved.has_lead("V2")
    _, (expected,) = simulate_moves(beat.without(["V2"]), ["V3:at:V2"], body=EXACT)
    recorded = beat.lead("V2")
    assert distance(beat, expected.lead("V3"), recorded) < distance(beat, beat.lead("V3"), recorded)


@pytest.mark.parametrize(("move", "changed"), [(UP, ["V1"]), ("V2:up:49", [])])
def test_moving_an_absent_lead_does_not_supply_it(beat, move, changed):
    right, moved = bm.simulate_move(beat.without(["V2"]), move)
    assert "V2" not in right.leads + moved.leads
    assert changed_leads(right, moved) == changed


def test_the_batched_form_is_the_same_simulator(beat):
    sites = standard_sites()
    sites[3:5, 1] += 49
    (change,) = draw_changes([sites], np.isin(np.arange(9), (3, 4)), body=EXACT)
    _, (moved,) = simulate_moves(beat, [UP], body=EXACT)
    own = slice(beat.waves.p_on, beat.waves.t_off)
    batched = beat.stack() + change @ heart_sources(beat)
    assert batched[:, own] == pytest.approx(moved.stack()[:, own], abs=1e-3)


def test_outside_its_own_waves_the_classes_are_the_same(beat):
    right, moved = bm.simulate_move(beat, UP)
    differs = np.flatnonzero((right.signals != moved.signals).any(axis=0))
    assert (differs[0], differs[-1]) == (beat.waves.p_on, beat.waves.t_off)


def test_a_neighbouring_beat_does_not_show_the_right_lead(beat):
    """At a fast rate the next QRS complex is in the frame, and would match the right beat alone."""
    cycle = beat.waves.t_off - beat.waves.p_on + 10
    next_qrs = slice(beat.waves.qrs_on + cycle, beat.waves.qrs_off + cycle)
    assert next_qrs.stop < beat.n_samples

    def next_v1(gain):
        leads = beat.stack() * np.where(np.array(INDEPENDENT_LEADS) == "V1", gain, 1)[:, None]
        leads[:, cycle:] += leads[:, :-cycle].copy()
        fast = Beat(leads, beat.fs, INDEPENDENT_LEADS, waves=beat.waves, rr=cycle / beat.fs)
        return bm.simulate_move(fast, UP)[1].lead("V1")[next_qrs]

    assert next_v1(1) == pytest.approx(next_v1(2))
    assert np.ptp(next_v1(1)) > 0.1


def test_residual_noise_adds_as_much_to_both_classes():
    added = []
    for seed, beat in enumerate(generated_beats(60)):
        right, (moved,) = simulate_moves(beat, [UP], seed, residual_noise=1, body=EXACT)
        plain_right, (plain,) = simulate_moves(beat, [UP], seed, body=EXACT)
        added.append(
            [np.std(right.signals - plain_right.signals), np.std(moved.signals - plain.signals)]
        )
    to_right, to_moved = np.median(added, axis=0)
    assert to_right > 0.005
    assert to_moved == pytest.approx(to_right, rel=0.25)


@pytest.mark.parametrize(
    "waves", [Waves(None, None, 0, 50, 199), Waves(0, 1, 2, 60, 60), Waves(None, None, 5, 50, 400)]
)
def test_short_beats_and_odd_boundaries(beat, waves):
    cut = beat.signals[:, beat.waves.qrs_on :][:, :200]
    right, moved = bm.simulate_move(Beat(cut, beat.fs, beat.leads, waves=waves), UP)
    assert changed_leads(right, moved) == ["V1", "V2"]
    assert np.abs(moved.signals).max() < 2 * np.abs(cut).max()


def test_a_flat_beat_stays_flat(beat):
    flat = beat.with_signals(0 * beat.signals)
    flat.waves = replace(beat.waves, p_on=None, p_off=None)
    assert not bm.simulate_move(flat, UP)[1].signals.any()


@pytest.mark.parametrize(
    "move",
    [
        "V1:upp:49",
        "I:up:49",
        "V1 up 49",
        "V1:up:0",
        "V1:at:V1",
        None,
        Move(("V1",), "in", 5),
        "V1:up:200",
        "V4:down:180",
        "V6:up:130",
        "V6:left:900",
    ],
)
def test_a_bad_move_gets_one_line_with_the_allowed_forms(beat, move):
    for call in (lambda: bm.simulate_move(beat, move), lambda: moved_nodes(move)):
        with pytest.raises(InputError, match=r"^the move .*LEADS:DIRECTION:MM.*LEAD:at:LEAD.*$"):
            call()


def test_other_bad_input(beat):
    with pytest.raises(InputError, match="takes an ECG, got str"):
        bm.simulate_move("ecg.csv", UP)
    with pytest.raises(InputError, match="seed must be"):
        bm.simulate_move(beat, UP, seed=-1)
    with pytest.raises(InputError, match="no move"):
        simulate_moves(beat, [])
    with pytest.raises(SignalError, match="V4, V5, V6"):
        bm.simulate_move(beat.without(["V4", "V5", "V6"]), UP)
