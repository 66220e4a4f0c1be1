import numpy as np
import pytest

import bspm_misplace as bm
from bspm_misplace.core.variants import VARIANTS
from bspm_misplace.torso.variants import simulate_variant

ECG = bm.example_ecg()


@pytest.mark.parametrize("name", VARIANTS)
def test_a_variant_comes_and_goes_and_is_never_called_a_swap(name):
    stream = np.hstack([ECG.signals, simulate_variant(ECG, name).signals, ECG.signals])
    changes = bm.Monitor(ECG.fs, ECG.leads).push(stream)
    warnings = [status for status in changes if status.variant]
    assert [(s.variant, s.state, s.verdict) for s in warnings] == [(name, "misplaced", "possible")]
    assert warnings[0].message.startswith(f"{name}: ")
    assert not any(status.faults for status in changes) and changes[-1].verdict == "clear"


@pytest.mark.parametrize(("fault", "verdict"), [(None, "incomplete"), ("RA-LA", "likely")])
def test_a_declared_variant_is_no_warning_and_the_other_wires_are_judged(fault, verdict):
    ecg = simulate_variant(ECG, "posterior")
    monitor = bm.Monitor(ecg.fs, ecg.leads, variant="posterior")
    (status,) = monitor.push((bm.apply_fault(ecg, fault) if fault else ecg).signals)
    assert (status.variant, status.verdict, status.not_judged) == (None, verdict, ("chest",))


def test_an_unknown_variant_is_refused():
    with pytest.raises(bm.InputError, match="variant must be one of"):
        bm.Monitor(ECG.fs, ECG.leads, variant="V7")
