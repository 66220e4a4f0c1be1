"""What the height network says of recorded data: the one map, and routine ECGs of each site."""

from contextlib import suppress
from typing import Any

import numpy as np

from bspm_misplace.beats import Beat, single_beat
from bspm_misplace.core import PLACEMENTS
from bspm_misplace.core.nodes import HALF_ROWS
from bspm_misplace.detectors.bedside import bedside_signs
from bspm_misplace.detectors.height import estimate_height
from bspm_misplace.detectors.interface import CannotJudge
from experiments.common.corpus import CHOOSING_FOLD, SITE_NAMES, TEST_FOLD, beats
from experiments.common.tables import share, write_table
from experiments.evaluate.height.score_height import from_qrs_onset
from experiments.evaluate.study.score_expansion import recorded_map


def verdicts(beat: Beat, prefix: str = "") -> dict[str, str]:
    return {
        prefix + lead: f"{'high' if found.flagged else 'passed'}: space {found.ics}, "
        f"{found.rise_mm} mm, p {found.probability_high:.2f}"
        for lead, found in estimate_height(beat).items()
    }


def map_rows() -> list[dict[str, Any]]:
    surface, rows = recorded_map(), []
    spaces = {place: f"space {ics}" for ics, place in PLACEMENTS.items()}
    for place in sorted([*spaces, *HALF_ROWS], key=lambda place: place.rise_mm):
        beat = single_beat(surface.to_ecg(place.v1, place.v2))
        rows.append(
            {"truth": f"{spaces.get(place, 'half row')}, {place.rise_mm} mm", "data": "recorded"}
            | verdicts(beat)
            | verdicts(from_qrs_onset(beat), "0.4 s beat, ")
            | {"bedside signs": len(bedside_signs(beat))}
        )
    return rows


def site_row(site: str, fold: int | None = None) -> dict[str, Any]:
    judged = []
    for record, beat in beats(site, None if fold is None else [fold]):
        with suppress(CannotJudge):
            is_flagged = any(lead.flagged for lead in estimate_height(beat).values())
            judged.append((record.patient, is_flagged, beat.waves.has_p, bool(bedside_signs(beat))))
    patients, flagged, has_p, sign = map(np.array, zip(*judged, strict=True))
    among_flagged, among_others = (
        share(sign[group & has_p], patients[group & has_p]) for group in (flagged, ~flagged)
    )
    return {
        "site": SITE_NAMES[site] + ("" if fold is None else f" fold {fold}"),
        "data": "recorded",
        "ECGs": len(judged),
        "flagged": share(flagged, patients),
        "flagged, no P wave": f"{flagged[~has_p].sum()} of {(~has_p).sum()}",
        "signs if flagged": among_flagged,
        "signs if not": among_others,
        "ratio": f"{among_flagged.value / among_others.value:.1f}",
    }


def main() -> None:
    write_table("height/height_map", map_rows())
    rows = [site_row("ptbxl", fold) for fold in (CHOOSING_FOLD, TEST_FOLD)]
    write_table(
        "height/height_sites", rows + [site_row(site) for site in SITE_NAMES if site != "ptbxl"]
    )


if __name__ == "__main__":
    main()
