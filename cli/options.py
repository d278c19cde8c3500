"""The arguments and flags that several commands take, so that each means the same in all of them."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from undercount.schemas.languages import languages

if TYPE_CHECKING:

    class Language(StrEnum):
        en = "en"

else:
    Language = StrEnum("Language", {code: code for code in languages()})


def switch(name: str, help: str) -> Any:
    """A flag that takes no value. Left to itself, Typer's help shows `<bool>` as though it did."""
    return typer.Option(name, metavar="", help=help)


StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The output folder.")]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The output folder.")]
AsJson = Annotated[bool, switch("--json", "Print JSON and nothing else.")]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="The same seed gives the same result.")]
Report = Annotated[Path | None, typer.Option(metavar="PATH", help="Also write a self-contained HTML report.")]
