"""The review page on a table of a million rows: its start, its memory, and each next suspect."""

import csv
import html
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil
import requests

import bspm_misplace as bm
from bspm_misplace.archive.reviews import review_file_of
from experiments.common.tables import write_table

SIZES = {1_000: [0], 1_000_000: [0, 30_000]}  # Rows, and the decisions that were made before.
SUSPECTS_ON_DISK = 40
ONE_SUSPECT_IN = 16  # As in routine ECGs, with their height flags.


def make_table(folder: Path, n_rows: int) -> Path:
    """A real screening of a few generated ECGs, lengthened with copies of its rows."""
    for seed in range(SUSPECTS_ON_DISK):
        bm.write_ecg(bm.example_ecg("RA-LA", seed), folder / "ecgs" / f"{seed}.hea")
    bm.write_ecg(bm.example_ecg(), folder / "ecgs" / "right.hea")
    table = folder / "table.csv"
    bm.screen(folder / "ecgs", table, jobs=1)
    with table.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    # The copies have no file, so they get a lower score and rank after the real ones.
    suspect = rows[0] | {"swap_score": "0.0", "probabilities": "0.5"}
    with table.open("a", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        for number in range(len(rows), n_rows):
            row = rows[-1] if number % ONE_SUSPECT_IN else suspect
            writer.writerow(row | {"source": copy_source(number)})
    return table


def copy_source(number: int) -> str:
    return f"records/{number // 1000:05}/{number:08}.hea"


def write_reviews(table: Path, count: int) -> None:
    """Made-up decisions on that many of the copied suspects."""
    first = ONE_SUSPECT_IN * SUSPECTS_ON_DISK
    lines = [f"{copy_source(first + ONE_SUSPECT_IN * n)},confirmed,RA-LA" for n in range(count)]
    review_file_of(table).write_text("\n".join(["source,decision,fault", *lines, ""]))


def measure(table: Path) -> dict[str, float]:
    command = [sys.executable, "-m", "bspm_misplace", "serve", str(table), "--no-browser"]
    start = time.perf_counter()
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server,
        requests.Session() as browser,
    ):
        try:
            browser.trust_env = False  # No proxy stands between us and the loopback address.
            address = server.stdout.readline().strip() if server.stdout else ""
            browser.get(address).raise_for_status()
            opened = time.perf_counter() - start
            page, waits = browser.get(address.replace("/?", "/review/1?")), []
            process = psutil.Process(server.pid)
            cpu_before = sum(process.cpu_times()[:2])
            for _ in range(SUSPECTS_ON_DISK // 2):
                (source,) = re.findall(r'name="source" value="(.*?)"', page.text)
                start = time.perf_counter()
                page = browser.post(
                    page.url, {"source": html.unescape(source), "decision": "unsure"}
                )
                waits.append(time.perf_counter() - start)
                if "As corrected" not in page.text:
                    raise SystemExit("the next suspect was not drawn")
            cpu = (sum(process.cpu_times()[:2]) - cpu_before) / len(waits)
            memory = process.memory_info().rss
        finally:
            server.kill()
    return {
        "Seconds to the list": round(opened, 1),
        "From a decision to the next suspect, ms": round(1000 * median(waits)),
        "Longest of those, ms": round(1000 * max(waits)),
        "The server's CPU time for each, ms": round(1000 * cpu),
        "Memory, MB": round(memory / 1e6),
    }


def main() -> None:
    rows = []
    for size, decided in SIZES.items():
        with tempfile.TemporaryDirectory() as folder:
            table = make_table(Path(folder), size)
            for count in decided:
                write_reviews(table, count)
                rows.append(
                    {"Rows (generated)": size, "Earlier decisions": count, **measure(table)}
                )
    write_table("speed/serve", rows)


if __name__ == "__main__":
    main()
