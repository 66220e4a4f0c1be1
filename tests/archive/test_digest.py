import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.archive.digest import digest_of
from bspm_misplace.archive.settings import Settings
from bspm_misplace.core import STANDARD_LEADS
from tests.archive.curating import fixed_ecg
from tests.io.containers import data_sets


def digest(source, **options):
    return Settings(**options).read_with_digest(str(source))[1]


def test_it_is_the_same_in_every_release_and_format(tmp_path):
    for name in ("a.hea", "b.edf", "c.csv"):
        bm.write_ecg(fixed_ecg(0), tmp_path / name)
        assert digest(tmp_path / name) == "d1c8fb5e94c0a6a1"


@pytest.mark.parametrize("n_samples", [1000, 5000, 30_000])
def test_a_given_rate_or_unit_does_not_alter_it(n_samples, tmp_path):
    samples = np.tile(data_sets.signals()[:2], 30)[..., :n_samples]
    np.save(tmp_path / "set.npy", np.rint(1000 * samples).astype("i2"))
    found = {
        digest(f"{tmp_path}/set.npy#1", fs=fs, units=units)
        for fs in (100, 500, 1000)
        for units in (None, "uV", "4.88uV")
    }
    assert len(found) == 1


def test_the_gains_that_a_normalised_data_set_is_given_do_not_alter_it(tmp_path):
    normalised = data_sets.signals() / data_sets.signals().std(axis=(0, 2), keepdims=True)
    np.save(tmp_path / "all.npy", normalised)
    np.save(tmp_path / "some.npy", normalised[:3])
    sources = [f"{tmp_path}/{name}.npy#1" for name in ("all", "some")]
    (one, digest), (other, same) = map(Settings(fs=100).read_with_digest, sources)
    assert digest == same and not np.allclose(one.signals, other.signals)


def test_it_covers_the_judged_samples_and_their_names():
    ecg = fixed_ecg(0)
    longer = ecg.with_signals(np.hstack([ecg.signals, fixed_ecg(1).signals]))
    reordered = bm.ECG(ecg.signals[::-1], 500, STANDARD_LEADS[::-1])
    assert digest_of(longer) == digest_of(reordered) == digest_of(ecg)
    last_sample, one_gain = ecg.signals.copy(), ecg.signals.copy()
    last_sample[-1, -1] += 0.001
    one_gain[7] /= 2
    renamed = bm.ECG(ecg.signals, 500, STANDARD_LEADS[::-1])
    others = [ecg, renamed, ecg.with_signals(last_sample), ecg.with_signals(one_gain)]
    assert len(set(map(digest_of, others))) == 4


def test_it_covers_all_of_a_long_printout():
    signals = np.tile(fixed_ecg(0).signals, 2)
    signals[:6, 5000:] = signals[6:, :5000] = np.nan
    printout = bm.ECG(signals, 500, STANDARD_LEADS)
    assert digest_of(printout) != digest_of(bm.apply_fault(printout, "V1-V2"))
