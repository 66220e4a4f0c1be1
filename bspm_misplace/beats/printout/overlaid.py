"""Groups of leads that were recorded one after another, and stored over the same samples.

Two things betray them, and no wiring of the electrodes can imitate either: limb leads that obey
their identities within a column of the printout but not across columns, and columns that each show
clear beats, but not at the same moments.
"""

from itertools import combinations

import numpy as np

from bspm_misplace.beats.detection import DETECTION_FS, clear_beats
from bspm_misplace.core import CHEST_LEADS, ECG, LIMB_LEADS, Array
from bspm_misplace.core.ecg import SINGLE_BEAT_SECONDS
from bspm_misplace.core.leads import limb_projection

Columns = tuple[tuple[str, ...], ...]

_CHEST_COLUMNS = (CHEST_LEADS[:3], CHEST_LEADS[3:])
THREE_BY_FOUR = (LIMB_LEADS[:3], LIMB_LEADS[3:], *_CHEST_COLUMNS)
CABRERA = (("aVL", "I", "aVR"), ("II", "aVF", "III"), *_CHEST_COLUMNS)
SIX_BY_TWO = (LIMB_LEADS, CHEST_LEADS)
_THREE_GROUPS = (LIMB_LEADS, *_CHEST_COLUMNS)

# Shares of the limb leads' power that lie outside one plane.
_LEAST_OFF_PLANE, _MOST_OFF_PLANE_IN_COLUMN = 0.01, 0.02
# In PTB-XL's fold 9 and at the tuning sites, simultaneous groups share 0.4 to 5.
_MOST_SHARED, _NOISE_SHARE = 0.25, 1e-3
_USUAL_COLUMN_SECONDS = 5.5  # A longer ECG is seldom a printout, so its beats must differ too.
_SAME_BEAT_SECONDS = 0.07
_LONGEST_SECONDS = 12.0  # No printout gives a group more.


def overlaid_columns(ecg: ECG) -> tuple[Columns, str] | None:
    """The leads of each column and the evidence for them, or None if they are simultaneous."""
    if ecg.duration > _LONGEST_SECONDS:
        return None
    step = max(1, round(ecg.fs / DETECTION_FS))
    coarse = ecg.signals[:, ::step]
    slopes = coarse[:, 2:] - coarse[:, :-2]  # Over 20 ms, in which mains hum nearly cancels.
    if not np.abs(slopes).max() < 1e6:  # Gaps, or values whose squares would overflow.
        slopes = np.where(np.abs(slopes) < 1e6, slopes, 0.0)
    rows = {name: row for row, name in enumerate(ecg.leads)}
    if columns := _by_limb_identities(slopes, rows):
        return columns, "the limb leads obey their identities only within groups of three"
    if not ecg.is_single_beat and (columns := _by_beat_times(ecg, slopes, rows)):
        return columns, "the beats come at different times in different leads"
    return None


def share_no_beats(signals: Array, fs: float) -> bool:
    """Whether most rows show clear beats, and hardly any two of them at the same moments."""
    if len(signals) < 3 or signals.shape[1] < SINGLE_BEAT_SECONDS * fs:
        return False
    beats = [times for row in signals if len(times := clear_beats(row[None], fs)) > 2]
    if len(beats) < max(3, 0.6 * len(signals)):
        return False
    together = [_coincide(*sorted(pair, key=len)) for pair in combinations(beats, 2)]
    return bool(np.mean(together) < 0.2)


def _coincide(fewer: Array, more: Array) -> bool:
    """Whether half or more of the fewer beats come with one of the others."""
    return bool((np.abs(fewer[:, None] - more).min(axis=1) < _SAME_BEAT_SECONDS).mean() >= 0.5)


def _by_limb_identities(slopes: Array, rows: dict[str, int]) -> Columns | None:
    """Simultaneous limb leads lie in one plane, even if they are misnamed, negated or rescaled."""
    names = [name for name in LIMB_LEADS if name in rows]
    if len(names) < 5:
        return None
    limbs = slopes[[rows[name] for name in names]]
    products = limbs @ limbs.T
    off_identities = np.eye(len(names)) - limb_projection(tuple(names))
    if (off_identities * products).sum() < _LEAST_OFF_PLANE * products.trace():
        return None  # The usual case, which needs no eigenvalues.

    def off_plane(leads: tuple[str, ...]) -> float:
        chosen = [names.index(name) for name in leads if name in names]
        powers = np.linalg.eigvalsh(products[chosen][:, chosen])
        return float(powers[:-2].sum() / (powers.sum() + 1e-30))

    within, columns = min(
        (max(map(off_plane, columns[:2])), columns) for columns in (THREE_BY_FOUR, CABRERA)
    )
    if within > _MOST_OFF_PLANE_IN_COLUMN:
        return None
    if off_plane(LIMB_LEADS) > max(_LEAST_OFF_PLANE, 10 * within):
        return columns
    # A heart that keeps to one axis makes each column a line, and any two lines lie in a plane.
    one, other = ([names.index(name) for name in leads if name in names] for leads in columns[:2])
    weaker, stronger = sorted(products.diagonal()[rows].sum() for rows in (one, other))
    are_unrelated = _shared_information(products, one, other) < _MOST_SHARED
    return columns if are_unrelated and weaker > 0.1 * stronger else None


def _by_beat_times(ecg: ECG, slopes: Array, rows: dict[str, int]) -> Columns | None:
    """Simultaneous groups are views of one source, so each explains much of another."""
    parts = [[rows[name] for name in names if name in rows] for names in _THREE_GROUPS]
    if not all(parts):
        return None
    products = slopes @ slopes.T
    limbs, right, left = parts

    def are_apart(one: list[int], other: list[int]) -> bool:
        if _shared_information(products, one, other) > _MOST_SHARED:
            return False
        # Noise explains nothing either, so both must show the same heart.
        beats = (clear_beats(ecg.signals[part], ecg.fs) for part in (one, other))
        fewer, more = sorted(beats, key=len)
        if ecg.duration < _USUAL_COLUMN_SECONDS:
            return 0 < len(more) <= 2 * len(fewer)
        if len(fewer) < 2 or len(more) > 1.25 * len(fewer) + 1:
            return False
        return not _coincide(fewer, more)

    if are_apart(right, left) and (are_apart(limbs, right) or are_apart(limbs, left)):
        return _THREE_GROUPS
    return SIX_BY_TWO if are_apart(limbs, right + left) else None


def _shared_information(products: Array, one: list[int], other: list[int]) -> float:
    """Twice the mutual information of two sets of rows, in nats, given their inner products."""
    both = products.take(one + other, axis=0).take(one + other, axis=1)
    first, second = slice(len(one)), slice(len(one), None)
    powers = np.einsum("ii->i", both)  # A view of the diagonal that can be written to.
    for part in (first, second):
        powers[part] += _NOISE_SHARE * powers[part].sum() + 1e-30
    sizes = [np.linalg.slogdet(m)[1] for m in (both[first, first], both[second, second], both)]
    return float(sizes[0] + sizes[1] - sizes[2])
