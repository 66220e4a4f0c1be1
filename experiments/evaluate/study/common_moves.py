"""How well each common move is found."""

from typing import Any

from bspm_misplace.core.workers import Pool
from bspm_misplace.study.settings import StudySettings
from experiments.common.corpus import beats
from experiments.common.tables import write_table
from experiments.evaluate.maps.cohorts import ptbxl_100_hz
from experiments.evaluate.study.common import accuracy, best_of_each_set, features_of

# Each move, with the lead that is judged.
COMMON_MOVES = {
    "V1,V2:up:25": "V2",
    "V1,V2:up:49": "V2",
    "V1,V2:down:49": "V2",
    "V3,V4:down:50": "V4",
    "V4,V5,V6:down:25": "V5",
    "V4,V5,V6:down:50": "V5",
    "V4,V5,V6:up:50": "V5",
    "V4,V5,V6:left:25": "V5",
    "V4,V5,V6:right:25": "V5",
}
SETS = ("paper", "relations")


def common_move_rows(pool: Pool) -> list[dict[str, Any]]:
    """With the default rankers and classifiers, and each move in a study of its own."""
    drawn = ptbxl_100_hz()
    wanted = {str(row.ecg_id) for row in drawn.rows}
    ecgs = [beat for record, beat in beats("ptbxl") if record.id in wanted]
    rows = []
    for move, lead in COMMON_MOVES.items():
        settings = StudySettings(SETS, ("nested",), leads=(lead,), spaces=(), moves=(move,))
        table = features_of(settings, ecgs=ecgs)
        best = best_of_each_set(table, settings, pool)
        labels = {"move": f"`{move}`", "judged lead": lead, "patients": table.n_patients}
        rows.append(labels | {name: accuracy(row) for name, (row,) in best.items()})
    return rows


def main() -> None:
    with Pool(None) as pool:
        write_table("study/common_moves", common_move_rows(pool))


if __name__ == "__main__":
    main()
