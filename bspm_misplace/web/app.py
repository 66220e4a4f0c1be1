"""The application: its guard, its two views and its error pages."""

from io import BytesIO
from pathlib import PurePosixPath
from typing import IO, Any

from flask import Flask, Request, Response, render_template, request
from werkzeug.exceptions import HTTPException

from bspm_misplace import __version__
from bspm_misplace.archive.reviews import ReviewSession
from bspm_misplace.core import BspmError
from bspm_misplace.report import Checker
from bspm_misplace.report.views import page, wording
from bspm_misplace.web.checking import checking_views
from bspm_misplace.web.guard import guard
from bspm_misplace.web.reviewing import reviewing_views
from bspm_misplace.web.uploads import LARGEST_UPLOAD, TOO_LARGE

_MESSAGES = {
    404: "There is no such page: go back to the start.",
    413: TOO_LARGE,
    500: "Something went wrong in bspm-misplace itself: please report it, with what you did.",
}
# Python asks the system for these, and Windows may answer text/plain, which no browser runs.
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}


class _InMemoryRequest(Request):
    def _get_file_stream(self, *_: Any, **__: Any) -> IO[bytes]:
        return BytesIO()


def create_app(token: str, port: int, checker: Checker, session: ReviewSession | None) -> Flask:
    """Without a ``session`` there is nothing to review, and the page only checks files."""
    app = Flask(__package__)
    app.request_class = _InMemoryRequest
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_UPLOAD
    app.jinja_env.filters.update(
        percent=wording.percent, printable=wording.printable, number="{:,}".format
    )
    app.jinja_env.globals.update(
        has_table=session is not None, footer=f"bspm-misplace {__version__}. {wording.DISCLAIMER}"
    )
    guard(app, token, port)

    app.register_blueprint(checking_views(checker, at_root=session is None))
    if session is not None:
        app.register_blueprint(reviewing_views(session))

    @app.get("/report.css")
    def report_style() -> Response:
        return Response(page.stylesheet(), mimetype="text/css")

    @app.after_request
    def set_media_type(response: Response) -> Response:
        if request.endpoint == "static" and response.status_code == 200:
            response.mimetype = _MEDIA_TYPES[PurePosixPath(request.path).suffix]
        return response

    @app.errorhandler(BspmError)
    def bad_input(error: BspmError) -> tuple[str, int]:
        return render_template("message.html", message=str(error)), 400

    @app.errorhandler(HTTPException)
    def bad_request(error: HTTPException) -> tuple[str, int]:
        code = error.code or 500
        return render_template("message.html", message=_MESSAGES.get(code, error.description)), code

    return app
