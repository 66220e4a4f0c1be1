"""Moving chest electrodes on a real ECG, so that the two classes differ by position alone."""

from collections.abc import Iterable

import numpy as np

from bspm_misplace.beats import Beat, median_beat
from bspm_misplace.core import ECG, INDEPENDENT_LEADS, InputError, Move, parse_move
from bspm_misplace.torso.expansion import checked_residual_noise, usable_leads
from bspm_misplace.torso.mixing import Body, draw_potentials
from bspm_misplace.torso.model import Seed, random_generator
from bspm_misplace.torso.skin import ELECTRODE_NAMES, moved_sites, standard_sites
from bspm_misplace.torso.sources import N_WAVES, heart_sources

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
    """
    targets = [moved_sites(parse_move(move)) for move in moves]
    residual_noise, rng = checked_residual_noise(residual_noise), random_generator(seed)
    if not isinstance(ecg, ECG):
        raise InputError(
            f"simulate_move takes an ECG, got {type(ecg).__name__}: read it with read_ecg"
        )
    beat = median_beat(ecg)
    present = usable_leads(beat)
    names = [lead for lead, is_there in zip(INDEPENDENT_LEADS, present, strict=True) if is_there]
    usual = dict(zip(ELECTRODE_NAMES, standard_sites(), strict=True))
    placed = [lead for lead in names if any(lead in target for target in targets)]
    placements = [{lead: usual[lead] for lead in placed}, *targets]

    sites = np.array([site for placement in placements for site in placement.values()])
    potentials = draw_potentials(sites.reshape(1, -1, 2), rng, present, body, residual_noise)[0]
    sources = heart_sources(beat).reshape(N_WAVES, -1, beat.n_samples)
    waves = iter((potentials @ sources).sum(axis=0))
    noise = dict(zip(INDEPENDENT_LEADS, beat.stack() - sources[:, :8].sum(axis=0), strict=True))
    right, *moved = [{lead: next(waves) + noise[lead] for lead in one} for one in placements]

    def with_leads(changed: dict[str, np.ndarray]) -> Beat:
        signals = [changed.get(lead, beat.lead(lead)) for lead in names]
        result = beat.with_signals(np.array(signals), names)
        result.notes = (*beat.notes, SIMULATED_NOTE.format(leads=", ".join(placed) or "no lead"))
        return result

    return with_leads(right), [with_leads(right | one) for one in moved]
