"""A cold `check` of one-page PDFs, beside that of an XML file."""

import tempfile
from pathlib import Path

import bspm_misplace as bm
from experiments.benchmark.processes import run_command
from experiments.common import corpus
from experiments.common.tables import write_table
from experiments.evaluate.printouts.libraries import with_reportlab
from experiments.evaluate.printouts.sheets import Style

REPEATS = 3
DRAWN = {
    "12×1, 60,000 points": Style(12, 1),
    "12×1, 60,000 single segments": Style(12, 1, strokes="segments"),
}


def main() -> None:
    data = corpus.data_folder()
    files = {
        "MUSE XML": data / "formats/muse/braveheart_example1.xml",
        "PDF: GE MUSE, 3×4 with three strips": data / "printouts/muse_3x4_3r.pdf",
    }
    with tempfile.TemporaryDirectory() as folder:
        for number, (name, style) in enumerate(DRAWN.items()):
            files[f"PDF: {name}"] = path = Path(folder, f"{number}.pdf")
            path.write_bytes(with_reportlab(bm.example_ecg(), style))
        # The files take turns, so that a busy moment hits all alike.
        rounds = [
            [run_command(["check", str(path), "--fail-on", "likely"]) for path in files.values()]
            for _ in range(REPEATS)
        ]
    costs = [min(tries) for tries in zip(*rounds, strict=True)]
    rows = [
        {
            "`check` from a cold start": name,
            "Seconds": round(cost.seconds, 2),
            "Times the XML file's": round(cost.seconds / costs[0].seconds, 2),
            "Peak MB": round(cost.peak_mb),
        }
        for name, cost in zip(files, costs, strict=True)
    ]
    write_table("speed/pdf_speed", rows)


if __name__ == "__main__":
    main()
