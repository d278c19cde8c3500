"""A seeded, stratified sample of links and near misses, kept in a file that is named by its hash."""

import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

from undercount.audit.decisions.log import Entry, Log
from undercount.schemas.errors import InputError
from undercount.schemas.files import hash_file, replace_text
from undercount.schemas.formats import Format

FORMAT: Format[None] = Format(current=1, steps={})
FOLDER = "audits"
NAME_LENGTH = 16


@dataclass(frozen=True)
class Stratum:
    """The links, or the near misses, with a probability from `low` up to `high`."""

    linked: bool
    low: float
    high: float
    pairs: int


@dataclass(frozen=True)
class Question:
    left: str
    right: str
    stratum: int

    @property
    def pair(self) -> frozenset[str]:
        return frozenset((self.left, self.right))


@dataclass(frozen=True)
class Sample:
    run: str
    seed: int
    drawn_at: str
    strata: tuple[Stratum, ...]
    questions: tuple[Question, ...]  # shuffled, so that their order gives nothing away

    @cached_property
    def text(self) -> str:
        return json.dumps({"format": FORMAT.current, **asdict(self)}, ensure_ascii=False) + "\n"

    @cached_property
    def name(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()[:NAME_LENGTH]

    def answers(self, log: Log) -> dict[frozenset[str], Entry]:
        """The first standing answer to each question."""
        return {entry.pair: entry for entry in reversed(log.standing) if entry.audit == self.name}


def keep_sample(out_dir: Path, sample: Sample) -> None:
    (out_dir / FOLDER).mkdir(mode=0o700, exist_ok=True)
    replace_text(out_dir / FOLDER / f"{sample.name}.json", sample.text)


def read_samples(out_dir: Path) -> list[Sample]:
    """Every sample drawn in this folder, oldest first."""
    return sorted(map(_read_sample, (out_dir / FOLDER).glob("*.json")), key=lambda sample: sample.drawn_at)


def altered_samples(out_dir: Path, log: Log) -> list[Path]:
    answered = {out_dir / FOLDER / f"{entry.audit}.json" for entry in log.entries if entry.audit}
    return sorted(path for path in answered | set((out_dir / FOLDER).glob("*.json")) if not _intact(path))


def _intact(path: Path) -> bool:
    return path.is_file() and hash_file(path)[:NAME_LENGTH] == path.stem


def _read_sample(path: Path) -> Sample:
    if not _intact(path):
        raise InputError("this audit sample has been altered", "Restore it from a backup.", path)
    stored = json.loads(path.read_bytes())
    FORMAT.steps_from(stored["format"], path)
    return Sample(
        stored["run"],
        stored["seed"],
        stored["drawn_at"],
        tuple(Stratum(**stratum) for stratum in stored["strata"]),
        tuple(Question(**question) for question in stored["questions"]),
    )
