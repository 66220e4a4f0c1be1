import tracemalloc

import numpy as np
import pytest

from bspm_misplace.beats import median_beat
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, STANDARD_LEADS, InputError, apply_fault
from bspm_misplace.monitor.stream import METHODS, Monitor
from bspm_misplace.torso import example_ecg

FS, START, END = 500, 6.3, 17.3
MIDDLE = slice(round(START * FS), round(END * FS))


def stream(fault=None, leads=STANDARD_LEADS, remainder_uv=25):
    """30 s of a generated ECG, with the fault from START to END."""
    ecg = ECG(np.tile(example_ecg().stack(leads), 3), FS, leads)
    if fault:
        ecg.signals[:, MIDDLE] = apply_fault(ecg, fault, remainder_uv).signals[:, MIDDLE]
    return ecg


def replay(ecg, **options):
    return Monitor(ecg.fs, ecg.leads, **options).push(ecg.signals)


@pytest.mark.parametrize(
    ("method", "fault"),
    [("ours", fault) for fault in ("RA-LA", "LA-LL", "V4-V5", "chest-reversed", "RA-RL")]
    + [("de-bie", fault) for fault in ("RA-LA", "V2-V3", "LA-RL")],
)
def test_it_warns_and_clears_within_ten_seconds(method, fault):
    first, warning, cleared = replay(stream(fault), method=method)
    assert (first.state, warning.state, cleared.state) == ("ok", "misplaced", "ok")
    assert warning.faults == (fault,)
    assert warning.message.startswith(f"{fault}: the")
    assert START < warning.time <= START + 10
    assert END < cleared.time <= END + 10


@pytest.mark.parametrize("fault", ["RA-RL", "LA-RL", "arms-legs"])
@pytest.mark.parametrize("leads", [STANDARD_LEADS, INDEPENDENT_LEADS], ids=["12", "8"])
def test_an_exactly_flat_right_leg_swap_is_still_a_swap(fault, leads):
    changes = replay(stream(fault, leads, remainder_uv=0))
    assert [status.faults for status in changes if status.faults] == [(fault,)]


def test_a_swap_from_the_start_is_never_called_ok():
    (warning,) = replay(example_ecg("RA-LA"))
    assert warning.faults == ("RA-LA",)


def test_one_swap_gives_way_to_another():
    ecg = stream("RA-LA")
    ecg.signals[:, MIDDLE.stop :] = apply_fault(stream(), "RA-LL").signals[:, MIDDLE.stop :]
    assert [status.faults for status in replay(ecg)] == [(), ("RA-LA",), ("RA-LL",)]


@pytest.mark.parametrize("fs", [500, 499.7])
def test_the_size_of_the_chunks_never_changes_the_answer(fs):
    signals = stream("RA-LA").signals[:, : 18 * FS]
    signals[8, 2700:2710] = np.nan
    whole = Monitor(fs, STANDARD_LEADS).push(signals)
    assert len(whole) == 4
    ragged = np.sort(np.random.default_rng(0).integers(signals.shape[1], size=30))
    for cuts in (signals.shape[1], [0, *ragged]):
        monitor = Monitor(fs, STANDARD_LEADS)
        chunks = np.split(signals, cuts, axis=1)
        assert [status for chunk in chunks for status in monitor.push(chunk)] == whole
        assert monitor.status == whole[-1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("leads", "lost", "value", "problem"),
    [
        (STANDARD_LEADS, STANDARD_LEADS, np.nan, "gaps"),
        (STANDARD_LEADS, ["V3"], np.inf, "gaps"),
        (STANDARD_LEADS, ["V2"], 0, "flat"),
        (STANDARD_LEADS, ["II"], 0, "flat"),
        (STANDARD_LEADS, ["I", "III", "aVL"], 0, "flat"),
        (STANDARD_LEADS, ["V5"], "noise", "noisy"),
        (INDEPENDENT_LEADS, ["I"], 5, "flat"),
        (INDEPENDENT_LEADS, ["I"], 0, "flat"),
        (INDEPENDENT_LEADS, ["II"], 0, "flat"),
        (INDEPENDENT_LEADS, ["II"], "noise", "noisy"),
    ],
)
def test_a_lost_lead_is_reported_as_such(method, leads, lost, value, problem):
    ecg = stream(leads=leads)
    for lead in lost:
        noise = np.random.default_rng(0).normal(size=MIDDLE.stop - MIDDLE.start)
        ecg.lead(lead)[MIDDLE] = noise if value == "noise" else value
    changes = replay(ecg, method=method)
    assert not any(status.faults for status in changes)
    during = [status for status in changes if status.time <= START + 10][-1]
    assert during.state == "poor-signal"
    assert during.problems[lost[0]] == problem
    assert changes[-1].state == "ok"


def test_a_short_gap_does_not_drop_a_warning():
    ecg = apply_fault(stream(), "RA-LA")
    ecg.signals[:, 12 * FS : 13 * FS] = np.nan
    changes = replay(ecg)
    assert [(s.state, bool(s.problems)) for s in changes] == [
        ("misplaced", False),
        ("misplaced", True),
        ("misplaced", False),
    ]


def test_de_bie_says_that_it_leaves_a_paced_ecg_alone():
    ecg = example_ecg("RA-LA")
    ecg.signals[6:, np.round(FS * np.array(median_beat(ecg).times)).astype(int) - 25] += 2
    (status,) = replay(ecg, method="de-bie")
    assert (status.state, status.message) == ("unjudged", "cannot judge: paced rhythm")


@pytest.mark.parametrize(
    "chunk",
    [np.zeros((50, 12)), np.zeros(12), np.zeros((12, 5, 1)), [[1, 2], [3]], "samples", None],
    ids=["transposed", "flat", "3-D", "ragged", "text", "none"],
)
def test_a_wrong_chunk_is_refused_and_changes_nothing(chunk):
    ecg = example_ecg("RA-LA").window(0, 6)
    monitor = Monitor(FS, ecg.leads)
    monitor.push(ecg.signals[:, :777].tolist())
    with pytest.raises(InputError, match="a chunk must"):
        monitor.push(chunk)
    assert monitor.push(ecg.signals[:, 777:]) == replay(ecg)
    np.testing.assert_array_equal(monitor.ecg.signals, ecg.signals)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"method": "kors"}, "one of ours, de-bie"),
        ({"method": "de-bie", "alarm_rate": 2}, "leave out alarm_rate"),
        ({"alarm_rate": 90}, "alarm rate"),
        ({"fs": 5}, "sampling rate"),
        ({"leads": ["I", "V1"]}, "two limb leads, or at least 5"),
        ({"leads": 12}, "list of names"),
    ],
)
def test_wrong_settings_are_refused(arguments, said):
    with pytest.raises(InputError, match=said):
        Monitor(**{"fs": FS, "leads": STANDARD_LEADS} | arguments)


def test_it_keeps_the_last_ten_seconds_until_it_is_reset():
    signals = stream().signals[:, :6234]
    monitor = Monitor(FS, STANDARD_LEADS)
    monitor.push(signals)
    np.testing.assert_array_equal(monitor.ecg.signals, signals[:, -5000:])
    monitor.reset()
    assert (monitor.ecg.n_samples, monitor.status.state) == (0, "waiting")


def test_memory_does_not_grow():
    ecg, held = stream(), []
    monitor = Monitor(FS, ecg.leads)
    tracemalloc.start()
    for _ in range(2):
        monitor.push(ecg.signals)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < ecg.signals.nbytes / 10
