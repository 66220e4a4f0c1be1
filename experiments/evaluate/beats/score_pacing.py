"""Score `is_paced` against PTB-XL's PACE statements and LUDB's diagnoses."""

from bspm_misplace.beats.pacing import is_paced
from experiments.common import corpus
from experiments.common.tables import write_table

SITES = {
    "ptbxl": "PTB-XL fold 10, 100 Hz",
    "ludb": "LUDB, 500 Hz",
    "chapman": "Chapman, 500 Hz",
}
_PACING_WORDS = ("pacing", "10370003")  # In a header: LUDB's diagnoses, and the SNOMED CT code.


def has_pacemaker(record: corpus.Record) -> bool:
    header = record.path.read_text(encoding="utf-8")
    return "PACE" in record.codes or any(word in header for word in _PACING_WORDS)


def main() -> None:
    rows = []
    for site, label in SITES.items():
        row = {"Recorded ECGs": label}
        beats = corpus.beats(site, [corpus.TEST_FOLD] if site == "ptbxl" else None)
        for column, wanted in (("Called paced, with a pacemaker", True), ("Without", False)):
            found = [is_paced(beat) for record, beat in beats if has_pacemaker(record) == wanted]
            row[column] = f"{sum(found)} of {len(found)}"
        rows.append(row)
    write_table("beats/pacing", rows)


if __name__ == "__main__":
    main()
