"""The templates' environment, and the frame of every self-contained page."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from jinja2 import BytecodeCache, Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import Markup

from undercount.audit.axes import axis_over, ratio_axis
from undercount.audit.language import Language
from undercount.audit.vocabulary import term
from undercount.schemas.errors import InputError
from undercount.schemas.files import replace_whole
from undercount.store.integrity import refuse_sealed

HERE = Path(__file__).parent
OPENING_BYTES = 100_000
OUR_MARKS = (b"--unseen-soft:", b'<header class="masthead">')  # in the frame of every release's pages


@cache
def templates(language: str) -> Environment:
    """Templates are named by their path under `audit/`, or else under the whole package."""
    words = Language(language)
    environment = Environment(
        loader=FileSystemLoader([HERE, HERE.parent]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        bytecode_cache=_compiled_templates(),
    )
    environment.globals |= {
        "_": words.say,
        "language": words,
        "axis_over": axis_over,
        "ratio_axis": ratio_axis,
        "stylesheet": stylesheet,
    }
    environment.filters |= {
        name: getattr(words, name)
        for name in ("number", "percent", "span", "digits", "message", "recalled", "listed", "day", "moment")
    }
    environment.filters |= {
        "term": lambda name: term(name, words),
        "run_number": lambda run: words.digits(run.lstrip("0")),
        "strong": _strong,
        "code": Markup("<code>{}</code>").format,
    }
    return environment


def _strong(text: str, tone: str = "") -> Markup:
    return Markup('<strong class="{}">{}</strong>').format(tone, text)


class _CompiledTemplates(FileSystemBytecodeCache):
    """Compiling is most of the cost of a report. This holds code only, in the user's temporary folder."""

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _compiled_templates() -> BytecodeCache | None:
    try:
        return _CompiledTemplates(pattern="undercount-%s.cache")
    except (OSError, RuntimeError):
        return None


def stylesheet() -> Markup:
    sheets = (HERE / "templates" / name for name in ("page.css", "charts.css"))
    return Markup("".join(sheet.read_text(encoding="utf-8") for sheet in sheets))


def render_page(title: str, body: str, *, subtitle: str = "") -> str:
    """A whole page around `body`, which must be HTML that is already escaped."""
    page = templates("en").get_template("templates/page.html")
    return page.render(title=title, subtitle=subtitle, body=Markup(body))


def write_page(path: Path, page: str) -> None:
    """It replaces an earlier page of ours, and no other file."""
    refuse_sealed(path, "--report")
    try:
        if path.is_file() and path.stat().st_size and not _is_our_page(path):
            raise InputError(
                "The file is there already, and is no report of undercount",
                "Give --report another name, or delete the file first.",
                path,
            )
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_whole(path, page.encode())
    except (IsADirectoryError, NotADirectoryError, FileExistsError, PermissionError) as error:
        raise InputError(
            f"the report cannot be written here ({error.strerror})",
            "Give the name of a file in a folder that you may write to.",
            path,
        ) from error


def _is_our_page(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(OPENING_BYTES)
    return start.startswith(b"<!doctype html>") and all(mark in start for mark in OUR_MARKS)
