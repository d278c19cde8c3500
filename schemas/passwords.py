"""Finds the passwords in any text that may hold an address, well formed or not."""

import re

HIDDEN = "***"
REFERENCE = re.compile(r"\$\{((?:prefect:)?[\w.-]+)\}")
# A path keeps one slash of the two. The last @ ends the password, which may hold others.
_USER_AND_PASSWORD = re.compile(r"[A-Za-z0-9_]{2}:/+(?:\$\{[^}]*\}|[^:/\s])*:(?P<secret>.+)@")
_PORT_AND_QUERY = re.compile(r"[0-9]+(/[^?@]*)?\?\w+=")  # host:5432/db?user=me@office has no password
_PARAMETER = re.compile(
    r"(?i)[?&;][\w.-]*(?:pass|pwd|secret|token|sig|key|credential|odbc_connect)[\w.-]*=(?P<secret>[^&]+)"
)


def password_spans(text: str, references: bool = False) -> list[tuple[int, int]]:
    """Where each password stands. One that only names a variable or a secret counts with `references`."""
    spans: list[tuple[int, int]] = []
    login = _USER_AND_PASSWORD.search(text)
    if login and not _PORT_AND_QUERY.match(login["secret"]):
        # An @ in the query, as in ?user=me@office, does not end the password.
        query = re.search(r"@[^@]*\?\w+=", login["secret"])
        spans.append(
            (login.start("secret"), login.start("secret") + query.start() if query else login.end() - 1)
        )
    if ":/" in text:
        spans += [found.span("secret") for found in _PARAMETER.finditer(text, spans[0][1] if spans else 0)]
    return [span for span in spans if references or not REFERENCE.fullmatch(text, *span)]


def hide_passwords(text: str) -> str:
    for start, end in reversed(password_spans(text)):
        text = text[:start] + HIDDEN + text[end:]
    return text
