"""Sentences that the report can say again in another language."""

import re
from typing import Any, Self

PLURAL = re.compile(r"\[(\w+): ([^|\]]*(?:\|[^|\]]*)+)\]")  # [n: death|deaths]


class Message(str):
    """An English sentence that remembers the template and the values it was made from."""

    template: str
    values: dict[str, Any]
    code = ""

    def __new__(cls, template: str, /, **values: Any) -> Self:
        english = PLURAL.sub(lambda forms: forms[2].split("|")[0 if values[forms[1]] == 1 else -1], template)
        message = super().__new__(cls, english.format(**values))
        message.template = template
        message.values = values
        return message

    def coded(self, code: str) -> Self:
        """Names the kind of a warning, so that the report can weigh it against the others."""
        self.code = code
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.values
