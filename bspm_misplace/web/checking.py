"""Drop a file, see its report, and download the corrected ECG. Nothing outlasts a request."""

import zipfile
from collections import Counter
from copy import copy
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from urllib.parse import quote

from flask import Blueprint, Response, jsonify, render_template, request, send_file

from bspm_misplace.core import ECG, BspmError, InputError, notes_of_kind
from bspm_misplace.core.variants import LAYOUTS, checked_variant
from bspm_misplace.io import write_ecg
from bspm_misplace.report import Checker, Report
from bspm_misplace.report.files import why_not_corrected, write_corrected
from bspm_misplace.report.views.html import report_body
from bspm_misplace.report.views.wording import headline
from bspm_misplace.torso import example_ecg
from bspm_misplace.web import uploads
from bspm_misplace.web.fields import LABELS, PREVIOUS, in_page_words
from bspm_misplace.web.uploads import Upload

CORRECTED_FORMATS = {"edf": "EDF", "csv": "CSV", "hea": "WFDB"}
EXAMPLE_FAULT = "RA-LA"
MOST_LISTED = 50  # Of the ECGs in one file.
LONGEST_DOWNLOAD_SECONDS = 3600  # It is made in memory.
_WORST_FIRST = ("likely", "possible", "unusable", "incomplete", "clear")


def checking_views(default_checker: Checker, at_root: bool) -> Blueprint:
    views = Blueprint("checking", __name__)

    def declared_checker() -> Checker:
        checker = copy(default_checker)
        checker.variant = checked_variant(request.form.get("variant", checker.variant) or None)
        return checker

    @views.get("/" if at_root else "/check")
    def form() -> str:
        return render_template(
            "check.html",
            formats=CORRECTED_FORMATS,
            labels=LABELS,
            variants=LAYOUTS,
            declared=default_checker.variant,
            largest=uploads.LARGEST_UPLOAD,
            too_large=uploads.TOO_LARGE,
        )

    @views.post("/check")
    def report() -> Response:
        with uploads.private_folder() as folder:
            upload, previous = _save_uploads(folder)
            checker, earlier = declared_checker(), previous.read() if previous else None
            is_listed = "listed" in request.form  # The page keeps the list that it has.
            listing = "" if is_listed else _listing(upload, checker, earlier, folder)
            try:
                found = checker(upload.read(), earlier)
            except BspmError as error:
                if not listing:
                    raise
                message = uploads.without_folder(str(error), folder)
                return jsonify(error=message, ask=error.option, listing=listing)
            source = upload.name() + (f"; previous ECG: {previous.name()}" if previous else "")
        doubtful = " and ".join(swap.fault for swap in found.swaps if not swap.is_likely)
        return jsonify(
            html=in_page_words(report_body(found, source)),
            title=f"{source}: {found.verdict}",
            listing=listing,
            corrected=found.corrected is not None,
            caution=doubtful and f"{doubtful} may be a false alarm, so keep the original.",
            ask=_field_to_ask(found, earlier),
        )

    @views.post("/corrected/<any(edf, csv, hea):suffix>")
    def corrected(suffix: str) -> Response:
        with uploads.private_folder() as folder:
            upload, previous = _save_uploads(folder)
            ecg = upload.read(LONGEST_DOWNLOAD_SECONDS + 1)
            found = declared_checker()(ecg, previous.read() if previous else None)
            if found.corrected is None:
                raise InputError(f"there is no corrected ECG: {why_not_corrected(found)}")
            kept = found.corrected.window(0, LONGEST_DOWNLOAD_SECONDS)
            target = folder / "out" / f"{_corrected_stem(upload)}.{suffix}"
            said = write_corrected(replace(found, corrected=kept), target, [])
            if start := upload.options.get("start"):
                said += f". It begins at {start:g} s of the recording, as the report does"
            if kept.n_samples < found.corrected.n_samples:
                said += ". The rest is left out: `bspm_misplace.corrected_ecg` corrects any length"
            response = _download(target)
        said = uploads.without_folder(said, folder)
        response.headers["X-Message"] = quote(f"{said[0].upper()}{said[1:]}.")
        return response

    @views.get("/example.csv")
    def example() -> Response:
        with uploads.private_folder() as folder:
            comment = f"generated, with fault: {EXAMPLE_FAULT}"
            write_ecg(example_ecg(EXAMPLE_FAULT), folder / "example.csv", comment=comment)
            return _download(folder / "example.csv")

    @views.errorhandler(BspmError)
    def refused(error: BspmError) -> tuple[Response, int]:
        return jsonify(error=str(error), ask=error.option), 400

    return views


def _save_uploads(folder: Path) -> tuple[Upload, Upload | None]:
    files, form = request.files, request.form
    upload = uploads.save(files.getlist("ecg"), form, folder / "ecg")
    if upload is None:
        raise InputError("no ECG was given: drop or choose its file")
    return upload, uploads.save(files.getlist("previous"), form, folder / "previous", True)


def _listing(upload: Upload, checker: Checker, earlier: ECG | None, folder: Path) -> str:
    """The verdicts on the first ECGs of a file that holds several. Empty if none can be read."""
    if (count := upload.count()) == 1:
        return ""
    ecgs, lines = {}, {}
    for number in range(1, min(count, MOST_LISTED) + 1):
        try:
            ecgs[number] = upload.read(record=number)
        except BspmError as error:
            lines[number] = "unusable", uploads.without_folder(str(error), folder)
    if not ecgs:
        return ""
    reports = checker.many(list(ecgs.values()), [earlier] * len(ecgs))
    lines |= {n: (found.verdict, headline(found)) for n, found in zip(ecgs, reports, strict=True)}
    verdicts = Counter(verdict for verdict, _ in lines.values())
    return render_template(
        "records.html",
        name=upload.path.name,
        count=count,
        lines=sorted(lines.items()),
        verdicts={verdict: verdicts[verdict] for verdict in _WORST_FIRST if verdicts[verdict]},
    )


def _field_to_ask(report: Report, earlier: ECG | None) -> str | None:
    if notes_of_kind(report.ecg.notes, "unit-guessed"):
        return "units"
    return f"{PREVIOUS}units" if earlier and notes_of_kind(earlier.notes, "unit-guessed") else None


def _corrected_stem(upload: Upload) -> str:
    """As in "ward-2-corrected", for the second ECG of ward.npy."""
    stem = Path(upload.path.name.removesuffix(".gz")).stem[:100]
    number = f"-{upload.record}" if upload.count() > 1 else ""
    start = upload.options.get("start")
    return f"{stem}{number}{f'-from-{start:g}s' if start else ''}-corrected"


def _download(written: Path) -> Response:
    """One file as it is, and a WFDB pair as a zip."""
    if written.suffix == ".hea":
        name, content = f"{written.stem}.zip", BytesIO()
        with zipfile.ZipFile(content, "w") as packed:
            for file in sorted(written.parent.iterdir()):
                packed.write(file, file.name)
        content.seek(0)
    else:
        name, content = written.name, BytesIO(written.read_bytes())
    response = send_file(content, "application/octet-stream", True, name)
    response.headers["X-File-Name"] = quote(name)  # A script cannot easily parse the usual header.
    return response
