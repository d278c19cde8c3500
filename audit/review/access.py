"""The addresses that the pages answer at, and the token that opens them where there are no passwords."""

import hmac
from dataclasses import dataclass
from urllib.parse import urlsplit

from flask import Response, abort, request

from undercount.schemas.errors import InputError

LOOPBACK = "127.0.0.1"
TOKEN_HEADER = "X-Undercount-Token"
SHORTEST_TOKEN = 16
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
        "form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # with no-referrer, a browser gives the origin of a form as "null"
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Access:
    token: str
    port: int
    public_url: str | None = None  # where an office's proxy serves the pages
    user_header: str | None = None  # in which that proxy names who signed in

    def __post_init__(self) -> None:
        if len(self.token) < SHORTEST_TOKEN or not (self.token.isascii() and _url_safe(self.token)):
            raise InputError(
                "UNDERCOUNT_REVIEW_TOKEN is too short, or has a character that an address cannot carry",
                f"Use {SHORTEST_TOKEN} or more random letters, digits, - and _, or leave it unset.",
            )
        if self.public_url and not self.public_url.startswith(("http://", "https://")):
            raise InputError("--public-url is not an address", "Write it as https://review.example.org.")

    @property
    def prefix(self) -> str:
        return urlsplit(self.public_url or "").path.rstrip("/")

    @property
    def sign_in_url(self) -> str:
        return f"{(self.public_url or f'http://{LOOPBACK}:{self.port}').rstrip('/')}/"

    @property
    def url(self) -> str:
        return f"http://{LOOPBACK}:{self.port}{self.prefix}/?token={self.token}"

    @property
    def origins(self) -> set[str]:
        origins = {f"http://{host}:{self.port}" for host in (LOOPBACK, "localhost")}
        if self.public_url:
            public = urlsplit(self.public_url)
            origins.add(f"{public.scheme}://{public.netloc}".lower())
        return {origin.removesuffix(":443" if origin.startswith("https") else ":80") for origin in origins}

    @property
    def _cookie(self) -> str:
        return f"undercount_{self.port}"  # browsers share cookies between the ports of a host

    def require_own_origin(self) -> None:
        # A hostile site can point its own name at this machine, but cannot make the browser send ours.
        if request.host.lower() not in {urlsplit(origin).netloc for origin in self.origins}:
            abort(403)
        if request.origin is not None and request.origin not in self.origins:
            abort(403)
        if request.origin is None and request.method not in ("GET", "HEAD"):
            abort(403)

    def require_token(self) -> None:
        given = (
            request.args.get("token"),
            request.headers.get(TOKEN_HEADER),
            request.cookies.get(self._cookie),
        )
        if not any(map(self._is_token, given)):
            abort(403)

    def signed_in(self) -> str | None:
        name = request.headers.get(self.user_header, "") if self.user_header else ""
        return (
            name.encode("latin-1").decode(errors="replace").strip() or None
        )  # WSGI reads headers as Latin-1

    def protect(self, response: Response) -> Response:
        response.headers.update(HEADERS)
        if self._is_token(request.args.get("token")) and response.status_code != 403:
            response.set_cookie(self._cookie, self.token, httponly=True, samesite="Strict")
        return response

    def _is_token(self, given: str | None) -> bool:
        return hmac.compare_digest((given or "").encode(errors="replace"), self.token.encode())


def _url_safe(token: str) -> bool:
    return token.replace("-", "").replace("_", "").isalnum()
