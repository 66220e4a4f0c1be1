"""Maps of generated people, as the Dalhousie torso and a 64-lead vest would record them."""

from functools import cache

import numpy as np

from bspm_misplace import torso
from bspm_misplace.core.network import load_weights
from bspm_misplace.torso.model import electrode

FS = 500
LEADS_117 = load_weights("bspm_misplace.io", "fill_117")["nodes"] - 1
# Channels 1 to 3 are RA, LA and LL. Then come V1 and V2 from the right place up, and V3 to V6.
_NAMED_NODES = [169, 126, 83, 43, 171, 128, 85, 45, 192, 193, 216, 218, 219]
_VEST_NODES = np.array([*_NAMED_NODES, *range(230, 326, 2)]) - 1
_VEST = np.vstack([*map(electrode, ("RA", "LA", "LL")), np.eye(352)[_VEST_NODES]])
LAYOUT = """lead,ics,channel,rise_mm
RA,,1,
LA,,2,
LL,,3,
V1,4,4,0
V1,3,5,45
V1,2,6,90
V2,4,8,0
V2,3,9,45
V2,2,10,90
V3,,12+13,
V4,,14,
V5,,15,
V6,,16,
"""


@cache
def person(number):
    """One beat at 352 nodes, as a `SurfaceMap`."""
    beat = torso.generated_beats(number % 3 + 1, seed=number)[-1]
    return torso.expand(beat, seed=number, residual_noise=1)


def nodes(number):
    return person(number).potentials.copy()


def vest(number):
    """64 channels × samples, in mV."""
    return _VEST @ nodes(number)


def noisy(channels, noise_mv, seed=0):
    return channels + np.random.default_rng(seed).normal(0, noise_mv, channels.shape)


def recording(beat, seconds=10, noise_mv=0.0, seed=0):
    """The beat once a second, with noise, and with drift and hum that all channels share."""
    cycle = beat[:, 26 : 26 + FS] * np.interp(range(FS), [0, 40, FS - 40, FS], [0, 1, 1, 0])
    times = np.arange(seconds * FS) / FS
    shared = 3 + 0.5 * np.sin(2 * np.pi * 0.23 * times) + 0.2 * np.sin(2 * np.pi * 50 * times)
    return noisy(np.tile(cycle, seconds), noise_mv, seed) + shared


def save_table(path, channels, header=""):
    np.savetxt(path, channels.T, "%.4f", ",", header=header, comments="")
    return path


def save_layout(folder, text=LAYOUT):
    (folder / "layout.csv").write_text(text, encoding="utf-8")
    return folder / "layout.csv"
