"""Drop a file, see its report, and download the corrected ECG. Nothing outlasts a request."""

import zipfile
from io import BytesIO
from pathlib import Path
from typing import Any

from flask import Blueprint, Response, jsonify, render_template, request, send_file

from bspm_misplace.core import BspmError, InputError
from bspm_misplace.io import write_ecg
from bspm_misplace.io.steps.units import unit_was_guessed
from bspm_misplace.report import Checker, Report
from bspm_misplace.report.files import check_file, write_corrected
from bspm_misplace.report.views.html import report_body
from bspm_misplace.torso import example_ecg
from bspm_misplace.web import uploads

CORRECTED_FORMATS = {"edf": "EDF", "csv": "CSV", "hea": "WFDB"}
EXAMPLE_FAULT = "RA-LA"


def checking_views(checker: Checker, at_root: bool) -> Blueprint:
    views = Blueprint("checking", __name__)

    def check_upload(folder: Path, whole: bool) -> tuple[Path, Report]:
        path = uploads.save(request.files.getlist("ecg"), folder / "ecg")
        if path is None:
            raise InputError("no ECG was given: drop or choose its file")
        previous = uploads.save(request.files.getlist("previous"), folder / "previous")
        return path, check_file(path, previous, checker, whole=whole, **_reading_options())

    @views.get("/" if at_root else "/check")
    def form() -> str:
        limit = {"largest": uploads.LARGEST_UPLOAD, "too_large": uploads.TOO_LARGE}
        return render_template("check.html", formats=CORRECTED_FORMATS, **limit)

    @views.post("/check")
    def report() -> Response:
        with uploads.private_folder() as folder:
            path, found = check_upload(folder, whole=False)
        return jsonify(
            html=report_body(found, path.name),
            corrected=found.corrected is not None,
            ask="units" if unit_was_guessed(found.notes) else None,
        )

    @views.post("/corrected/<any(edf, csv, hea):suffix>")
    def corrected(suffix: str) -> Response:
        with uploads.private_folder() as folder:
            _, found = check_upload(folder, whole=True)
            outcome = write_corrected(found, folder / "out" / f"corrected.{suffix}", [])
            if found.corrected is None:
                raise InputError(outcome)
            return _download(sorted((folder / "out").iterdir()))

    @views.get("/example.csv")
    def example() -> Response:
        with uploads.private_folder() as folder:
            comment = f"generated, with fault: {EXAMPLE_FAULT}"
            write_ecg(example_ecg(EXAMPLE_FAULT), folder / "example.csv", comment=comment)
            return _download([folder / "example.csv"])

    @views.errorhandler(BspmError)
    def refused(error: BspmError) -> tuple[Response, int]:
        return jsonify(error=str(error), ask=getattr(error, "option", None)), 400

    return views


def _reading_options() -> dict[str, Any]:
    options = {}
    for name, kind in {"fs": float, "units": str, "start": float, "record": int}.items():
        if text := request.form.get(name, "").strip():
            try:
                options[name] = kind(text)
            except ValueError:
                raise InputError(f"{name} must be a number, got {text!r}") from None
    return options


def _download(files: list[Path]) -> Response:
    """One file as it is, and a WFDB pair as a zip."""
    if len(files) == 1:
        name, content = files[0].name, BytesIO(files[0].read_bytes())
    else:
        name, content = f"{files[0].stem}.zip", BytesIO()
        with zipfile.ZipFile(content, "w") as packed:
            for file in files:
                packed.write(file, file.name)
        content.seek(0)
    return send_file(content, "application/octet-stream", as_attachment=True, download_name=name)
