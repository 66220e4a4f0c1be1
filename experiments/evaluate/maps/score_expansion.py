"""Compare expanded high V1 and V2 with those of the one recorded map. Nothing is fitted to it."""

from bspm_misplace.core.surface.layout import DALHOUSIE, ORDINALS
from bspm_misplace.io import read_map
from bspm_misplace.study.data.subjects import from_map
from bspm_misplace.study.validation import scores
from experiments.common.corpus import data_folder
from experiments.common.tables import write_table

HEADINGS = {
    (scores.EXPANSION, scores.CORRELATION): "correlation",
    (scores.EXPANSION, scores.ERROR): "relative error",
    (scores.UNMOVED, scores.ERROR): "relative error of the unmoved lead",
}


def main() -> None:
    subject = from_map(read_map(data_folder() / "maps" / "case0001.dat"), "case0001")
    answers = scores.score_subject(subject, DALHOUSIE)
    rows: dict[tuple[str, int], dict[str, str]] = {}
    for question, answer in zip(scores.questions(DALHOUSIE), answers, strict=True):
        if heading := HEADINGS.get((question.method, question.measure)):
            lead, ics = question.leads[0], question.ics
            space = f"{ORDINALS[ics]}, {DALHOUSIE.rises_mm[lead, ics]} mm"
            row = rows.setdefault((lead, ics), {"lead": lead, "space": space, "data": "recorded"})
            row[heading] = f"{answer:.2f}"
    write_table("maps/expansion", list(rows.values()))


if __name__ == "__main__":
    main()
