"""What a curator does around `clean`, in the current folder. The decisions are made up."""

import csv
from pathlib import Path

import numpy as np

import bspm_misplace as bm
from bspm_misplace.core import STANDARD_LEADS


def review(*lines, header="source,decision,fault"):
    Path("table.review.csv").write_text("\n".join([header, *lines]))


def manifest(folder="clean"):
    with Path(folder, "manifest.csv").open(encoding="utf-8", newline="") as file:
        return {row["source"].removeprefix("ward/"): row for row in csv.DictReader(file)}


def actions(folder="clean"):
    return {source: row["action"] for source, row in manifest(folder).items()}


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def fixed_ecg(number):
    """Whole µV from integers alone, so that its digest is the same in every release."""
    samples = np.arange(12 * 5000).reshape(12, -1) * (7919 + number) % 2001 - 1000
    return bm.ECG(samples / 1000, 500, STANDARD_LEADS)


def write_stored_ward(folder):
    """The files whose digests stand in the stored table of version 3."""
    for number, name in enumerate(["a.hea", "c.csv", "deeper/b.edf"]):
        bm.write_ecg(fixed_ecg(number), folder / name)
