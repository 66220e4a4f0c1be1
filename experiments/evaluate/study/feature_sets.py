"""The built-in feature sets on 453 PTB-XL patients, and on the one recorded map."""

import tempfile
from pathlib import Path
from typing import Any

from bspm_misplace.core import PLACEMENTS
from bspm_misplace.io import read_map
from bspm_misplace.study.data.subjects import from_map
from bspm_misplace.study.export.exporting import export_classifier
from bspm_misplace.study.folder import Study
from bspm_misplace.study.output import figures
from bspm_misplace.study.output.text import NAMES, against_first_set, gain, percent
from bspm_misplace.study.reproduce import reproduce
from bspm_misplace.study.settings import ORDINALS
from experiments.common.corpus import data_folder
from experiments.common.tables import RESULTS, write_csv, write_markdown, write_table
from experiments.evaluate.study.study_tables import accuracy, place

SETS = ("paper", "relations", "shapes")


def compared(study: Study) -> list[dict[str, Any]]:
    """Each set's accuracy, and its gain over the paper's 16 with the interval."""
    rows: dict[tuple[str, int], dict[str, Any]] = {}
    for row in against_first_set(study):
        start = place(row) | {"origin": row["origin"], "paper": percent(row["versus_accuracy"])}
        line = rows.setdefault((row["lead"], row["ics"]), start)
        name = row["feature_set"] if row["feature_set"] in SETS else "all three"
        line[name] = f"**{percent(row['accuracy'])}**, {gain(row)}"
    return list(rows.values())


def on_the_recorded_map(study: Study) -> list[dict[str, Any]]:
    """Each exported classifier's probability of "too high" at the four recorded heights."""
    subject = from_map(read_map(data_folder() / "maps" / "case0001.dat"), "case0001")
    rows = []
    for best in study.best:
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "model")
            classifier = export_classifier(study, out, lead=best["lead"], ics=best["ics"])
        trained = {"classifier": NAMES[best["classifier"]], "accuracy (expanded)": accuracy(best)}
        verdicts = {
            f"{ORDINALS[ics]} (recorded)": f"{classifier.probability_high(subject.beat(ics)):.2f}"
            for ics in PLACEMENTS
        }
        rows.append(place(best) | trained | verdicts)
    return rows


def main() -> None:
    for moved, name in (("together", "feature_sets"), ("alone", "feature_sets_alone")):
        study = reproduce(
            ecgs=data_folder() / "ptbxl", features=SETS, protocol="nested", moved=moved, out=None
        )
        write_csv(name, study.comparison)
        write_markdown(name, compared(study))
        if moved == "together":
            figures.save(figures.comparison_figure(study), RESULTS / f"{name}.png")
            write_table("study/feature_sets_recorded", on_the_recorded_map(study))


if __name__ == "__main__":
    main()
