"""Who may use the page: only a browser on this machine that was given the token."""

from hmac import compare_digest

from flask import Flask, Response, request

LOOPBACK = "127.0.0.1"
_HEADERS = {
    # The drawings carry style attributes. Nothing is loaded from, or sent to, anywhere else.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def guard(app: Flask, token: str, port: int) -> None:
    """Refuse every request from another site, or without the token or its cookie."""
    cookie = f"bspm-misplace-{port}"  # Browsers share cookies among the ports of one host.
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    def is_token(text: str | None) -> bool:
        return compare_digest((text or "").encode(errors="replace"), token.encode())

    @app.before_request
    def refuse_strangers() -> Response | None:
        host = request.headers.get("Host", "").lower()
        if host not in hosts:
            return _refusal(
                "This page answers only at its own address: open the one that was printed."
            )
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            return _refusal("A request from another site was refused: use the page itself.")
        if not (is_token(request.args.get("token")) or is_token(request.cookies.get(cookie))):
            return _refusal(
                "The token is missing or old: open the address that `bspm-misplace serve` printed."
            )
        return None

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        if response.status_code != 403 and is_token(request.args.get("token")):
            response.set_cookie(cookie, token, httponly=True, samesite="Strict")
        return response


def _refusal(message: str) -> Response:
    return Response(message + "\n", 403, mimetype="text/plain")
