"""Which of a map's channels are dead or noisy, among those that give the study's leads."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bspm_misplace.beats import filters
from bspm_misplace.beats.averaging import average_beats
from bspm_misplace.beats.quality import lead_faults
from bspm_misplace.core import CHEST_LEADS, Array, SurfaceMap
from bspm_misplace.core.ecg import SINGLE_BEAT_SECONDS
from bspm_misplace.core.surface.layout import LIMB_ELECTRODES, Layout, Site

# A channel's swing over that of the typical chest channel.
_FLAT, _SMALL, _HUGE = 0.02, 0.25, 10.0
_SMALL_LIMB = 0.07  # A limb electrode can be nearly still by nature.
# Noise over a swing: the chest's, for a noisy channel; its own, for one that shows no beat.
_NOISY, _BEATLESS = 0.2, 0.25
# A channel far noisier than the rest would tell right from raised by its noise alone.
_TIMES_THE_OTHERS, _HARMLESS_FUZZ_MV = 4.0, 0.035
_FUZZ_TO_SCATTER = 3.0  # One beat has no scatter, and no average to remove its noise.
_SMOOTHING_SECONDS = 0.012


class ChannelFindings(NamedTuple):
    """``problems`` has a phrase for each bad electrode, such as "channel 18 (V1) is flat".

    ``reference`` names a limb electrode that is flat, as it is where the map was recorded against
    it. ``gaps`` marks the samples that any good channel lacks.
    """

    problems: dict[Site, str]
    reference: str
    gaps: NDArray[np.bool_]


def is_raw(surface: SurfaceMap) -> bool:
    """Whether a map is a recording of several beats, and not one averaged beat."""
    return bool(surface.potentials.shape[1] >= SINGLE_BEAT_SECONDS * surface.fs)


def inspect_channels(surface: SurfaceMap, sites: Layout) -> ChannelFindings:
    """Judge each of the sites' channels, for a dead one hides in a mean or in Wilson's terminal.

    Raises SignalError for a raw recording without a heartbeat.
    """
    has_limb_leads = surface.layout is None and surface.limb_leads is not None
    used = [
        (site, number)
        for site, electrode in sites.electrodes.items()
        if site.lead in CHEST_LEADS or not has_limb_leads
        for number in electrode.weights
    ]
    signals = np.array([surface.node(number) for _, number in used])
    on_chest = np.array([site.lead in CHEST_LEADS for site, _ in used])
    missing = np.isnan(signals)
    faults = _faults(signals, on_chest, surface.fs, is_raw(surface))

    def named(row: int) -> str:
        site, number = used[row]
        return f"{'node' if surface.layout is None else 'channel'} {number} ({site})"

    reference = ""
    bad_limbs = [row for row in faults if used[row][0].lead in LIMB_ELECTRODES]
    if len(bad_limbs) == 1 and faults[bad_limbs[0]] == "is flat":
        reference = named(bad_limbs[0])
        del faults[bad_limbs[0]]
    lost = missing | (lead_faults.stuck(signals, surface.fs) & is_raw(surface))
    good = [row for row in range(len(used)) if row not in faults and named(row) != reference]
    problems = {used[row][0]: f"{named(row)} {fault}" for row, fault in faults.items()}
    return ChannelFindings(problems, reference, lost[good].any(axis=0))


def _faults(signals: Array, on_chest: NDArray[np.bool_], fs: float, raw: bool) -> dict[int, str]:
    """What is wrong with each bad row."""
    has_gaps = np.isnan(signals).mean(axis=1) > (0.5 if raw else 0)
    stuck = lead_faults.stuck(signals, fs)
    padding = stuck.all(axis=0) & ~stuck.all()
    filled = filters.fill_gaps(signals[:, ~padding])
    filled = filled - filters.median(filled)[:, None]
    # Hum and drift of the reference are in every channel, and are no fault of any.
    both_ways = np.vstack([filled, filled - filters.median(filled, axis=0)])
    fuzz = lead_faults.fuzz(both_ways, fs)
    if raw:
        average = average_beats(both_ways, fs)
        swing, noise = np.ptp(average.signals[: len(signals)], axis=1), average.scatter
    else:
        swing, noise = np.ptp(filled, axis=1), _FUZZ_TO_SCATTER * fuzz
    smooth = filters.moving_mean(filled, _SMOOTHING_SECONDS * fs)
    typical = np.median(swing[on_chest])
    own_noise = noise[: len(signals)]
    noise, fuzz = (values.reshape(2, -1).min(axis=0) for values in (noise, fuzz))

    size = np.minimum(swing, np.ptp(smooth, axis=1))
    flat = size <= _FLAT * typical
    is_small = size < np.where(on_chest, _SMALL, _SMALL_LIMB) * typical
    beatless = is_small & (own_noise > _BEATLESS * swing)
    stands_out = noise > _TIMES_THE_OTHERS * np.median(noise)
    noisy = noise > np.where(stands_out, _NOISY / 2, _NOISY) * np.maximum(swing, typical)
    noisy |= fuzz > max(_TIMES_THE_OTHERS * float(np.median(fuzz)), _HARMLESS_FUZZ_MV)
    faults: dict[int, str] = {}
    for mask, fault in (
        (has_gaps, "has gaps"),
        (flat, "is flat"),
        (lead_faults.saturated(filled), "is saturated"),
        (raw & (stuck[:, ~padding].mean(axis=1) > 0.5), "stands still"),
        (beatless, "shows no heartbeat"),
        (noisy, "is noisy"),
        (swing > _HUGE * typical, "is far larger than the others"),
    ):
        faults = dict.fromkeys(np.flatnonzero(mask).tolist(), fault) | faults
    return dict(sorted(faults.items()))
