"""A warning, or a reason for giving no number, that both people and programs can read."""

from dataclasses import dataclass
from typing import Any

from undercount.schemas.wording import Message


@dataclass(frozen=True)
class Notice:
    code: str
    message: Message

    def detail(self) -> dict[str, Any]:
        return {"code": self.code, "parameters": dict(self.message.values), "message": self.message}
