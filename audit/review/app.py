"""Puts the review application together, and serves it."""

import errno
import os
import socket
import threading
import traceback
from contextlib import suppress
from pathlib import Path

import waitress
from flask import Flask, Response, g, request
from werkzeug.exceptions import HTTPException, Unauthorized
from werkzeug.wrappers import Response as Reply

from undercount.audit.recording import ContradictionError
from undercount.audit.review import account_pages, blind_pages, deciding_pages, reading_pages, team_pages
from undercount.audit.review.access import LOOPBACK, Access
from undercount.audit.review.desk import Office
from undercount.audit.review.gate import Gate, RefusedError, least_role, needs
from undercount.audit.review.rendering import address_of_page, render_refusal
from undercount.audit.review.visits import note_refusal
from undercount.audit.shell import stylesheet
from undercount.audit.team.access_log import UnloggedError
from undercount.schemas.errors import InputError
from undercount.schemas.languages import languages
from undercount.schemas.wording import Message

LARGEST_REQUEST = 64_000
REFUSALS = {
    403: Message("These pages hold personal data. Open the whole address that `undercount review` printed."),
    404: Message("There is no such page, or no such person in the latest run."),
    500: Message("Something went wrong. The terminal that runs `undercount review` says where."),
}


def create_app(out_dir: Path, access: Access, language: str | None = None) -> Flask:
    office, gate = Office(out_dir), Gate(out_dir, access)
    default_language = language or office.desk().casebook.run.study.report.language
    app = Flask(__name__)
    offered = app.config["LANGUAGES"] = languages()
    app.extensions["office"] = office
    app.config["MAX_CONTENT_LENGTH"] = LARGEST_REQUEST
    for module in (reading_pages, deciding_pages, blind_pages, team_pages, account_pages):
        app.register_blueprint(module.pages)

    @app.get("/shared.css")
    @needs(None)
    def shared_styles() -> Response:
        return Response(stylesheet(), mimetype="text/css")

    @app.before_request
    def prepare() -> None:
        asked = request.args.get("language") or request.cookies.get("language")
        g.language = asked if asked in offered else default_language
        g.gate, g.here = gate, address_of_page()
        g.visitor = gate.admit()
        if least_role() is not None:
            g.out_dir, g.desk, g.log = out_dir, office.desk(), office.log()

    @app.after_request
    def finish(response: Response) -> Response:
        if request.args.get("language") in offered:
            response.set_cookie("language", g.language, samesite="Strict", max_age=365 * 86400)
        return access.protect(response)

    @app.errorhandler(Unauthorized)
    def not_signed_in(_: Unauthorized) -> Reply:
        return account_pages.ask_to_sign_in()

    @app.errorhandler(RefusedError)
    def not_allowed(error: RefusedError) -> tuple[str, int]:
        with suppress(UnloggedError):
            note_refusal(error.visitor)
        return render_refusal(error.cause, admitted=error.visitor.account_role is not None), 403

    @app.errorhandler(InputError)
    def refuse(error: InputError) -> tuple[str, int]:
        if isinstance(error, UnloggedError):
            return render_refusal(Message("The access log cannot be written, so nothing is shown.")), 503
        if "visitor" not in g:  # the accounts cannot be read, and a visitor is not told why
            app.logger.error("%s", error)
            return render_refusal(REFUSALS[500]), 500
        chain = error.chain if isinstance(error, ContradictionError) else ()
        return render_refusal(
            error.cause, error.remedy, chain, request.form.get("back")
        ), 409 if chain else 400

    @app.errorhandler(Exception)
    def fail(error: Exception) -> tuple[str, int]:
        status = (error.code or 500) if isinstance(error, HTTPException) else 500
        if status == 500:
            # Where, and of what kind, but not its text or the address: either may quote a name.
            app.logger.error(
                "%s\n%s", type(error).__name__, "".join(traceback.format_tb(error.__traceback__))
            )
        if status == 403 and gate.takes_passwords:
            return render_refusal(Message("These pages answer only at their own address.")), status
        return render_refusal(REFUSALS.get(status, Message("The request was not understood."))), status

    return app


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = (
            "is in use"
            if error.errno == errno.EADDRINUSE
            else f"cannot be opened ({os.strerror(error.errno or 0)})"
        )
        raise InputError(f"port {port} {cause}", "Choose another with --port, or leave it out.") from error


def serve(app: Flask, listener: socket.socket, access: Access) -> None:
    server = waitress.create_server(
        app,
        sockets=[listener],
        url_prefix=access.prefix,
        ident="undercount",
        max_request_body_size=LARGEST_REQUEST,
    )
    threading.Thread(target=app.extensions["office"].keep_ready, daemon=True).start()
    server.run()
