"""The answers of blind audits, as evidence for the next run's model. They bind no pair."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from undercount.audit.blind.sample import read_samples
from undercount.audit.decisions.binding import as_table
from undercount.audit.decisions.following import Follower, Found, seen_in
from undercount.audit.decisions.log import Entry, Log
from undercount.schemas.links import Answer


def blind_answers(out_dir: Path, log: Log, records: pa.Table, registers: Sequence[str]) -> list[Answer]:
    weighted = _weighted(out_dir, log) if any(entry.audit for entry in log.standing) else []
    if not weighted:
        return []
    with as_table(records) as connection:
        found = Follower(registers).follow(connection, [entry for entry, _ in weighted])
    answers = []
    for entry, stands_for in weighted:
        left, right = (found[seen] for seen in seen_in(entry))
        # A corrected record is no longer the one that was judged.
        if isinstance(left, Found) and isinstance(right, Found) and not (left.changed or right.changed):
            answers.append(Answer(left.row, right.row, entry.verdict == "same", stands_for))
    return answers


def _weighted(out_dir: Path, log: Log) -> list[tuple[Entry, float]]:
    """Each answer with the pairs that it stands for. Every audit stands for all pairs, so several share the
    weight by their sizes. Questions come shuffled, so those answered so far are a fair sample too."""
    audits = []
    for sample in read_samples(out_dir):
        answers = sample.answers(log)
        asked = [(answers[one.pair], one.stratum) for one in sample.questions if one.pair in answers]
        audits.append((sample, [(entry, stratum) for entry, stratum in asked if entry.verdict != "unsure"]))
    total, weighted = sum(len(judged) for _, judged in audits), []
    for sample, judged in audits:
        in_stratum = Counter(stratum for _, stratum in judged)
        for entry, stratum in judged:
            weighted.append((entry, sample.strata[stratum].pairs / in_stratum[stratum] * len(judged) / total))
    return weighted
