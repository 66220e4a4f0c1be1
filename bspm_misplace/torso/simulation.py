"""Moving chest electrodes on a real ECG, so that the two classes differ by position alone."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from bspm_misplace.beats import Beat, median_beat
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, Array, InputError, Move
from bspm_misplace.core.moves import ALLOWED_FORMS
from bspm_misplace.torso.expansion import checked_residual_noise, usable_leads
from bspm_misplace.torso.mixing import Body, draw_potentials, site_errors, standard_body
from bspm_misplace.torso.model import Seed, predictor, random_generator
from bspm_misplace.torso.skin import ELECTRODE_NAMES, moved_sites, standard_sites
from bspm_misplace.torso.sources import PHASES, RAMP_SECONDS, heart_sources, own_waves

SIMULATED_NOTE = (
    "expanded from a 12-lead ECG by a torso model, not recorded: "
    "the model placed {leads}, at the right sites and at the moved ones alike"
)


def simulate_move(ecg: ECG, move: str | Move, seed: Seed = 0) -> tuple[Beat, Beat]:
    """An ECG's median beat with chest electrodes in the right place, and with them moved.

    The torso model puts the move's electrodes on afresh in both beats, so that neither is more
    simulated than the other. They share their other leads, their noise and their wave boundaries.

    Args:
        ecg: a recording, or a `Beat`. A chest lead that it lacks stays absent in both beats.
        move: as ``"V4,V5,V6:down:50"``, in mm up, down, or to the patient's left or right; or as
            ``"V3:at:V2"``, which puts V3's wire on V2's site.
        seed: draws what the ECG's leads cannot tell of the new sites.

    Returns:
        The right beat and the moved one, in mV at 500 Hz.

    Raises:
        InputError: the move is misspelt or leaves the torso, or ``ecg`` or ``seed`` is wrong.
        SignalError: there is no heartbeat, no I or II, or fewer than four chest leads.

    >>> right, moved = bm.simulate_move(bm.example_ecg(), "V1,V2:up:49")
    >>> bool((right.lead("V3") == moved.lead("V3")).all()), right.waves == moved.waves
    (True, True)
    """
    right, (moved,) = simulate_moves(ecg, [move], seed)
    return right, moved


def simulate_moves(
    ecg: ECG,
    moves: Iterable[str | Move],
    seed: Seed = 0,
    residual_noise: float = 0.0,
    body: Body | None = None,
) -> tuple[Beat, list[Beat]]:
    """As `simulate_move`, for several moves on one patient: the right beat, and one for each move.

    A moved beat differs from the right one only in its move's leads. ``residual_noise`` adds more
    of what the leads cannot tell, as much to every beat. ``body`` is another torso.

    >>> from bspm_misplace.torso import simulate_moves
    >>> right, moved = simulate_moves(bm.example_ecg(), ["V1,V2:up:49", "V1,V2:up:95"])
    >>> len(moved)
    2
    """
    targets = list(map(moved_sites, [moves] if isinstance(moves, str | Move) else moves))
    if not targets:
        raise InputError(f"there is no move to simulate: {ALLOWED_FORMS}")
    residual_noise, rng = checked_residual_noise(residual_noise), random_generator(seed)
    if not isinstance(ecg, ECG):
        raise InputError(
            f"simulate_move takes an ECG, got {type(ecg).__name__}: read it with read_ecg"
        )
    beat, body = median_beat(ecg), body or standard_body()
    present = usable_leads(beat)
    names = list(compress(INDEPENDENT_LEADS, present))
    placed = [lead for lead in names if any(lead in target for target in targets)]
    usual = dict(zip(ELECTRODE_NAMES, standard_sites(), strict=True))
    errors = dict(zip(ELECTRODE_NAMES, site_errors(1, rng, body)[0], strict=True))
    placements = [{lead: usual[lead] for lead in placed}, *targets]
    sites = [site + errors[lead] for one in placements for lead, site in one.items()]

    sources = heart_sources(beat)
    mixes = draw_potentials(np.reshape(sites, (1, -1, 2)), rng, present, body, residual_noise)[0]
    waves = iter(mixes.reshape(len(sites), len(sources)) @ sources)
    rest = _without_other_beats(beat, placed, body) - sum(np.split(sources, len(PHASES)))
    right, *moved = [
        {lead: next(waves) + rest[INDEPENDENT_LEADS.index(lead)] for lead in placement}
        for placement in placements
    ]

    def with_leads(changed: dict[str, Array]) -> Beat:
        signals = [changed[lead] if lead in placed else beat.lead(lead) for lead in names]
        result = beat.with_signals(np.array(signals), names)
        result.notes = (*beat.notes, SIMULATED_NOTE.format(leads=", ".join(placed) or "no lead"))
        return result

    return with_leads(right), [with_leads(right | one) for one in moved]


def _without_other_beats(beat: Beat, placed: list[str], body: Body) -> Array:
    """The eight leads, with the ``placed`` ones predicted from the rest where other beats reach in.

    At a fast rate the frame holds waves of the beats before and after. Left as recorded, they would
    match the right beat and not the moved one.
    """
    leads, own = beat.stack(), own_waves(beat)
    if beat.rr is None:
        return leads
    cycle, samples = beat.rr * beat.fs, np.arange(beat.n_samples)
    first, last = min(own.stop - cycle, own.start), max(own.start + cycle, own.stop)
    outside = np.maximum(first - samples, samples - last) / (RAMP_SECONDS * beat.fs)
    share = np.sin(np.pi / 2 * outside.clip(0, 1)) ** 2
    is_placed = np.isin(INDEPENDENT_LEADS, placed)
    is_known = ~is_placed & np.isfinite(leads[:, 0])
    weights = predictor(body.lead_covariances.mean(axis=0), np.eye(8)[is_known])[is_placed]
    leads[is_placed] += share * (weights @ leads[is_known] - leads[is_placed])
    return leads
