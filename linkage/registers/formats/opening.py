"""Tells a file's format by what is in it, unpacks it, and hands it to the reader for that format."""

import bz2
import gzip
import io
import lzma
import re
import tempfile
import zipfile
import zlib
from pathlib import Path, PurePath, PurePosixPath

from undercount.linkage.registers.formats import databases, interchange, pages, statistical, workbooks
from undercount.linkage.registers.formats.delimited import read_delimited
from undercount.linkage.registers.formats.grid import (
    ALWAYS_UNPACKED_BYTES,
    MAX_BYTES,
    MAX_PACKING_RATIO,
    Grid,
    Options,
    damaged,
)
from undercount.schemas.encodings import to_utf8
from undercount.schemas.errors import InputError

TABLE_SUFFIXES = (
    *(".csv", ".tsv", ".tab", ".txt", ".psv", ".dat", ".gz", ".bz2", ".xz", ".zip"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    *(".dbf", ".sav", ".zsav", ".por", ".dta", ".sas7bdat", ".xpt"),
    *(".parquet", ".pq", ".jsonl", ".ndjson", ".json", ".duckdb", ".ddb", ".sqlite", ".sqlite3", ".db"),
)
_MAX_PACKING_DEPTH = 2  # as of a workbook in an archive that is compressed again
_HEAD_BYTES = 4096  # a format is told by these
_UNPACKERS = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY&SY",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1[\x00-\x1f]",
    "sqlite": rb"SQLite format 3\x00",
    "duckdb": rb".{8}DUCK[^\x00]{0,2}\x00",
    "sav": rb"\$FL[23]@",
    "dta": rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "dbase": rb"[\x03\x04\x30\x31\x32\x83\x8b\xf5].[\x00-\x0c][\x00-\x1f].{3}\x00.{4}\x00\x00",
    "other": rb"%PDF|Rar!|7z\xbc\xaf|\x89PNG|\xff\xd8\xff|\x00\x01\x00\x00Standard"
    rb"|RD[XA][23]\n|X\n\x00\x00\x00",
}


def is_stray(path: PurePath) -> bool:
    """Whether a file found in a folder or archive is a note, a lock or a system's leaving."""
    return path.name.lower().startswith((".", "~$", "readme", "read me", "thumbs.db", "desktop.ini"))


def is_table_file(path: PurePath) -> bool:
    return path.suffix.lower() in TABLE_SUFFIXES and not is_stray(path)


def read_grids(path: Path, options: Options) -> list[Grid]:
    """One grid, or several where an archive or the chosen sheets hold the table in parts."""
    try:
        if not path.is_file() and not path.is_fifo():
            cause = "this is a folder, not a file" if path.is_dir() else "there is no such file"
            raise InputError(cause, "Check the path and its spelling.", path)
        if path.stat().st_size > MAX_BYTES:
            raise too_large(str(path))
        return _read(path.read_bytes(), str(path), options, path if path.is_file() else None, 0)
    except OSError as error:
        remedy = "Check that you may read it, and that no other program has it locked."
        raise InputError(f"the file cannot be opened ({error.strerror})", remedy, path) from None


def too_large(source: str) -> InputError:
    return InputError(
        f"the file is past the limit on unpacked size ({MAX_BYTES:,} bytes, "
        f"or {MAX_PACKING_RATIO} times its packed size)",
        "If it really is a register, unpack it, and split it into several files in one folder if need be.",
        source,
    )


def _unpacked_limit(packed: bytes) -> int:
    return min(MAX_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * len(packed)))


def _read(data: bytes, source: str, options: Options, path: Path | None, depth: int) -> list[Grid]:
    head = data[:_HEAD_BYTES]
    kind = next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None)
    if kind is None and source.lower().endswith(".por"):
        kind = "por"
    if kind is None or kind == "other":
        return _read_text(data, source, options, readable=kind is None)
    if depth > _MAX_PACKING_DEPTH:
        raise InputError(
            f"archives are nested past the limit of {_MAX_PACKING_DEPTH}", "Unpack the file.", source
        )
    if kind == "zip":
        return _read_zip(data, source, options, depth)
    if kind in _UNPACKERS:
        return _read(_unpack(data, source, kind), source, options, None, depth + 1)
    if kind == "xls":
        return workbooks.read_workbook(data, source, options)
    if path:
        return [_read_by_path(path, source, kind, options)]
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "unpacked"
        copy.write_bytes(data)
        return [_read_by_path(copy, source, kind, options)]


def _read_by_path(path: Path, source: str, kind: str, options: Options) -> Grid:
    match kind:
        case "parquet":
            return interchange.read_parquet(path, source)
        case "dbase":
            return statistical.read_dbase(path, source, options)
        case "sqlite":
            return databases.read_sqlite(path, source, options)
        case "duckdb":
            return databases.read_duckdb(path, source, options)
    return statistical.read_statistical(path, source, kind, options)


def _read_text(data: bytes, source: str, options: Options, readable: bool) -> list[Grid]:
    if readable:
        data, encoding = to_utf8(data, source, options.encoding)
    head = data[:_HEAD_BYTES].rstrip(b"\0")
    if not readable or len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > 1 + len(head) // 100:
        raise InputError(
            "this is not a table in a format that can be read",
            "Export it as CSV, Excel, dBase, SPSS, Stata, SAS, Parquet, JSON Lines, DuckDB or SQLite.",
            source,
        )
    if re.match(rb'\s*((```|//)[^\n]*\s+)?(\[\s*)?\{\s*"', head):
        return [interchange.read_json(data, source)]
    if re.match(rb"\s*<(\?xml|!doctype|html|table|meta|head|style|div)", head, re.IGNORECASE):
        return pages.read_page(data, source, options)
    return [read_delimited(data, source, options, encoding)]


def _unpack(data: bytes, source: str, kind: str) -> bytes:
    limit, unpacked = _unpacked_limit(data), io.BytesIO()
    try:
        with _UNPACKERS[kind](io.BytesIO(data)) as file:  # type: ignore[operator]
            while piece := file.read(1 << 22):
                if unpacked.tell() + unpacked.write(piece) > limit:
                    raise too_large(source)
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise damaged(source, kind) from None
    return unpacked.getvalue()


def _read_zip(data: bytes, source: str, options: Options, depth: int) -> list[Grid]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _unpacked_limit(data):
                raise too_large(source)
            names = archive.namelist()
            is_workbook = "[Content_Types].xml" in names or "mimetype" in names
            if is_workbook:
                workbooks.check_extent(archive, source)
            tables = [] if is_workbook else _members(names, source, options.table)
            contents = {name: archive.read(name) for name in tables}
    except (zipfile.BadZipFile, RuntimeError, EOFError, OSError, zlib.error, lzma.LZMAError, UnicodeError):
        raise damaged(source, "a zip archive or workbook") from None
    if is_workbook:
        return workbooks.read_workbook(data, source, options)
    return [
        grid
        for name, content in contents.items()
        for grid in _read(content, f"{source}#{name}", options, None, depth + 1)
    ]


def _members(names: list[str], source: str, wish: str | None) -> list[str]:
    files = sorted(name for name in names if not name.endswith("/") and not name.startswith("__MACOSX"))
    tables = [name for name in files if is_table_file(PurePosixPath(name))] or (
        files if len(files) == 1 else []
    )
    if not tables:
        raise InputError("the archive holds no table", "Pack the register's own file.", source)
    asked = [name for name in tables if wish and PurePosixPath(name).match(wish)]
    if wish and not asked and len(tables) > 1:
        raise InputError(
            f"the archive holds no `{wish}`", f"Set `table` to one of: {', '.join(tables)}.", source
        )
    return asked or tables
