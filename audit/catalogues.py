"""Reads the gettext catalogues. Run as a program, it writes the template that a translator starts from."""

import logging
import sys
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from string import Formatter
from typing import TYPE_CHECKING

from undercount.schemas.languages import SHIPPED, catalogue_files
from undercount.schemas.wording import PLURAL

if TYPE_CHECKING:
    from babel.messages import Catalog

log = logging.getLogger(__name__)


@cache
def translations(language: str) -> dict[str, str]:
    """By English sentence, without those that are empty, fuzzy or ill-formed."""
    usable = {}
    for path in catalogue_files().get(language, ()) if language != "en" else ():
        for entry in read_catalogue(path):
            english, translated = entry.id, entry.string
            if not (english and translated and isinstance(english, str)) or entry.fuzzy:
                continue
            if isinstance(translated, str) and keeps_values(english, translated):
                usable[english] = translated
            else:
                log.warning(
                    "%s, line %s: the values in braces differ, so it stays English", path, entry.lineno
                )
    return usable


def read_catalogue(path: Path) -> "Catalog":
    from babel.messages import Catalog
    from babel.messages.pofile import read_po

    try:
        # Babel prints the lines that it cannot read, and standard output may be holding JSON.
        with path.open("rb") as file, redirect_stdout(sys.stderr):
            return read_po(file)
    except (OSError, ValueError, LookupError) as error:
        log.warning("%s cannot be read (%s), so its sentences stay English", path, error)
        return Catalog()


def keeps_values(english: str, translated: str) -> bool:
    try:
        values = _values(english)
        counts = {name for name, _, _ in values} | {match[1] for match in PLURAL.finditer(english)}
        return _values(translated) == values and all(
            match[1] in counts for match in PLURAL.finditer(translated)
        )
    except ValueError:
        return False


def _values(sentence: str) -> set[tuple[str, str | None, str | None]]:
    fields = Formatter().parse(sentence)
    return {(name, form, conversion) for _, name, form, conversion in fields if name is not None}


def write_template(path: Path) -> None:
    """The Persian catalogues hold every sentence, as a test makes sure, so the template is their English."""
    from babel.messages import Catalog
    from babel.messages.pofile import write_po

    template = Catalog(
        project="undercount", header_comment="# The sentences of undercount's pages.", fuzzy=False
    )
    for subject in sorted((SHIPPED / "fa").glob("*.po")):
        for entry in read_catalogue(subject):
            if entry.id:
                added = template.add(
                    entry.id, locations=[(subject.stem, 0)], auto_comments=entry.auto_comments
                )
                added.flags.discard("python-format")  # Babel takes the "% o" of "95% of" for a value
    with path.open("wb") as file:
        write_po(file, template, width=0)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m undercount.audit.catalogues undercount.pot")
    if Path(sys.argv[1]).exists() and not sys.argv[1].endswith(".pot"):
        sys.exit(f"{sys.argv[1]} is there already, and is no template. Give a name that ends in .pot.")
    write_template(Path(sys.argv[1]))
