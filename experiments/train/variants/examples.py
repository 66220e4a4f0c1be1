"""Training examples: real beats at a variant's sites, and at the standard ones under any wiring."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bspm_misplace import torso
from bspm_misplace.beats import Beat
from bspm_misplace.core import FAULTS, Array
from bspm_misplace.core.faults import CHEST_NEIGHBOURS, COMMON_FAULTS, fault_matrix
from bspm_misplace.core.leads import LIMB_MIX
from bspm_misplace.core.network import Floats
from bspm_misplace.core.variants import VARIANTS, explains
from bspm_misplace.detectors.inputs import VIEW_SECONDS, framed
from bspm_misplace.detectors.variants import (
    FIRST_VARIANT,
    STANDARD,
    SWAPPED,
    own_waves,
    variant_view,
    view_sampler,
)
from bspm_misplace.torso.skin import LEFT, UP
from bspm_misplace.torso.variants import V1, V3, V4, Placements, draw_placements
from experiments.train.plausibility.examples import random_mix, random_wiring

CLASS_SHARES = np.array([0.33, 0.18, 0.12, 0.08, 0.06, 0.11, 0.06, 0.06])
BANK = 12_000  # Placements of each class, which are drawn once.
# How often each wrong wiring is drawn. RA-LA is what dextrocardia must be told from.
_COMMON_COUNTS = (
    dict.fromkeys(COMMON_FAULTS, 1) | dict.fromkeys(CHEST_NEIGHBOURS, 3) | {"RA-LA": 10}
)
_COMMON_SWAPS = [fault for fault, count in _COMMON_COUNTS.items() for _ in range(count)]
_RARE_SWAPS = [fault for fault in FAULTS if fault not in COMMON_FAULTS]
_LIMB = slice(0, 3)
_EYE = np.eye(8, dtype=np.float32)


def standard_placements(count: int, rng: np.random.Generator) -> Placements:
    """The standard sites and the usual slips from them, none of which is a variant.

    The model places the electrodes that a variant would move, so that being simulated is no label.
    """
    sites = np.tile(torso.standard_sites(), (count, 1, 1))
    placed = np.vstack([draw_placements(name, count, rng).placed for name in VARIANTS])
    placed = rng.permutation(placed)[:count] & (rng.random((count, 1)) < 0.45)
    slips = [
        (slice(V1, V3), UP, 20, 140),
        (slice(V1, V3), UP, -50, 0),
        (slice(V4, None), UP, -55, 55),
        (slice(V3, None), LEFT, -35, 25),
        (slice(V1, None), UP, -35, 35),
    ]
    for (electrodes, axis, least, most), share in zip(slips, (12, 2, 7, 6, 4), strict=True):
        rows = 100 * rng.random(count) < share
        sites[rows, electrodes, axis] += rng.uniform(least, most, (rows.sum(), 1))
        placed[rows, electrodes] = True
    return Placements(sites, placed, np.tile(_EYE, (count, 1, 1)))


def _wrong_wiring(label: int, rng: np.random.Generator) -> Floats:
    """A swap, or now and then what a file makes of the leads."""
    kind = rng.choice(["named", "any", "mixed", "negated"], p=[0.35, 0.35, 0.22, 0.08])
    if label == SWAPPED or kind == "named":
        faults = _COMMON_SWAPS if label == SWAPPED else _RARE_SWAPS
        return fault_matrix(faults[rng.integers(len(faults))]).astype(np.float32)
    return {"any": random_wiring, "mixed": random_mix, "negated": lambda _: -_EYE}[kind](rng)


def _with_other_swaps(wirings: Array, variant: str, rng: np.random.Generator) -> Array:
    """Some also have a swap of other wires. Right-sided leads with RA-LA would be dextrocardia."""
    faults = ["LA-LL", "RA-LL", "RA-RL", "LA-RL", *["RA-LA"] * 3, *CHEST_NEIGHBOURS]
    faults = [fault for fault in faults if not explains(variant, fault)]
    if variant == "right-sided":
        faults = [fault for fault in faults if fault != "RA-LA"]
    rows = np.flatnonzero(rng.random(len(wirings)) < 0.12 * (variant != "dextrocardia"))
    for row in rows:
        wirings[row] = fault_matrix(str(rng.choice(faults))) @ wirings[row]
    return wirings


def _bank(label: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """What each placement adds to the leads, and the wiring that it is recorded through."""
    if label < FIRST_VARIANT:
        sites, placed, wirings = standard_placements(BANK, rng)
        if label != STANDARD:
            wirings = np.array([_wrong_wiring(label, rng) for _ in range(BANK)])
    else:
        variant = VARIANTS[label - FIRST_VARIANT]
        sites, placed, wirings = draw_placements(variant, BANK, rng)
        wirings = _with_other_swaps(wirings, variant, rng)
        # No recorded lead has taught the model how large the far sites' leads are.
        gains = np.where(placed[:, 1:], rng.lognormal(-0.05, 0.2, (BANK, 1)), 1)
        wirings = wirings * gains[:, None]
    # The limb electrodes may be on the torso, and the leg's on either side of it.
    on_torso = rng.random(BANK) < 0.15
    sites[on_torso, _LIMB], placed[on_torso, _LIMB] = torso.mason_likar_sites()[_LIMB], True
    sites[rng.random(BANK) < 0.4, 2, LEFT] *= -1
    parts = np.array_split(np.arange(BANK), 6)
    changes = np.vstack([torso.draw_changes(sites[part], placed[part], rng) for part in parts])
    return changes.astype(np.float32), wirings.astype(np.float32)


class Examples:
    """Draws batches of `variant_view`s with their classes."""

    def __init__(self, beats: Sequence[Beat], seed: int) -> None:
        rng = self.rng = np.random.default_rng(seed)
        self.views = np.array([variant_view(beat) for beat in beats])
        self.sources = np.array([_source_view(beat) for beat in beats])
        self.qrs_on = np.array([(beat.waves.qrs_on - beat.anchor) / beat.fs for beat in beats])
        # Sick hearts are the ones that get flagged, so they get more of the practice.
        widths = np.array([(beat.waves.qrs_off - beat.waves.qrs_on) / beat.fs for beat in beats])
        has_p = np.array([beat.waves.has_p for beat in beats])
        self.rows = np.repeat(np.arange(len(beats)), 1 + (widths > 0.145) + ~has_p)
        banks = [_bank(label, rng) for label in range(len(CLASS_SHARES))]
        self.changes, self.wirings = (np.array(part) for part in zip(*banks, strict=True))
        self.paces = np.array([self._pace() for _ in range(200)])
        drift = rng.normal(size=(3000, 8, 2)) @ [np.ones(80), 3 * VIEW_SECONDS]
        self.noise = (0.5 * rng.normal(size=(3000, 8, 80)) + drift).astype(np.float32)

    def batch(self, size: int) -> tuple[Floats, NDArray[np.intp]]:
        rng = self.rng
        rows, drawn = rng.choice(self.rows, size), rng.integers(BANK, size=size)
        classes = rng.choice(len(CLASS_SHARES), size, p=CLASS_SHARES)
        views = self.views[rows] + self.changes[classes, drawn] @ self.sources[rows].astype(
            np.float32
        )
        starts = np.where(rng.random(size) < 0.1, self.qrs_on[rows] - 0.02, -1)  # P is not found.
        views *= (starts[:, None] <= VIEW_SECONDS)[:, None]
        within = self.views[rows].any(axis=1, keepdims=True) & views.any(axis=1, keepdims=True)
        views = self.wirings[classes, drawn] @ self._other_bodies(size) @ views
        levels = rng.exponential(0.005, (size, 1, 1)).astype(np.float32)
        views += levels * self.noise[rng.integers(len(self.noise), size=size)] * within
        views = np.vstack([part @ rng.choice(self.paces) for part in np.array_split(views, 8)])
        self._put_out_of_step(views)
        self._normalise(views)
        return views * self._present(size)[:, :, None], classes

    def _pace(self) -> Floats:
        """From a view to one of a faster or slower heart, with its anchor a little elsewhere."""
        seconds = VIEW_SECONDS * self.rng.uniform(0.88, 1.25) + self.rng.uniform(-0.015, 0.015)
        return np.maximum(0, 1 - 100 * np.abs(VIEW_SECONDS[:, None] - seconds)).astype(np.float32)

    def _other_bodies(self, size: int) -> Floats:
        """Mixes that turn and tilt the heart, and vary how far each electrode is from it."""
        rng = self.rng
        mixes = np.tile(_EYE, (size, 1, 1))
        quarter_turn = np.array([[-1, 2], [-2, 1]]) / np.sqrt(3)
        mixes[:, :2, :2] += rng.normal(0, 0.15, (size, 1, 1)) * quarter_turn
        mixes[:, :2] *= rng.lognormal(0, 0.2, (size, 1, 1))
        fading = rng.normal(0, 0.1, (size, 1)) * np.linspace(-1, 1, 6)
        mixes[:, 2:] *= np.exp(fading + rng.normal(0, 0.06, (size, 6)))[:, :, None]
        mixes[:, 2:, :2] += rng.normal(0, 0.06, (size, 1, 1)) * LIMB_MIX["aVF"]
        return mixes

    def _put_out_of_step(self, views: Floats) -> None:
        """On a printout, V1-V3 and V4-V6 come from other beats than the limb leads."""
        chosen = np.flatnonzero(self.rng.random(len(views)) < 0.12)
        lags = self.rng.normal(0, 0.45, (len(chosen), 2)).repeat(3, axis=1)  # Steps of 10 ms.
        views[chosen, 2:] += lags[:, :, None] * np.gradient(views[chosen, 2:], axis=2)

    def _normalise(self, views: Floats) -> None:
        """Where a data set has lost its leads' sizes, `assess` gives each chest lead the same."""
        chosen = self.rng.random(len(views)) < 0.05
        sizes = views[chosen].std(axis=2, keepdims=True) + np.float32(1e-6)
        sizes[:, :2] = sizes[:, :2].max(axis=1, keepdims=True) / 0.7
        views[chosen] /= sizes

    def _present(self, size: int) -> NDArray[np.bool_]:
        """Some ECGs lose a chest lead or two, or a limb electrode."""
        lost = self.rng.choice(4, (size, 1), p=[0.87, 0.08, 0.04, 0.01])
        chest = self.rng.random((size, 6)).argsort(axis=1) >= lost
        limbs = self.rng.random((size, 2)) > 0.02 + (self.rng.random((size, 1)) < 0.02)
        return np.hstack([limbs, chest])


def _source_view(beat: Beat) -> NDArray[np.float16]:
    sources = torso.heart_sources(beat).reshape(-1, 8, beat.n_samples)
    frames = np.vstack([framed(beat.with_signals(eight)) for eight in sources])
    return (frames @ view_sampler() * own_waves(beat)).astype(np.float16)
