"""The classic Fellegi-Sunter classifier, from recordlinkage, given the same cleaned records as our linker."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa
import recordlinkage
from numpy.typing import NDArray

from undercount.linkage.names.parts import PARTS, name_parts
from undercount.linkage.names.sounds import without_doubt
from undercount.schemas.arrays import to_numpy
from undercount.schemas.records import EXTRA_PREFIX
from undercount.schemas.study import Study
from undercount.simulation.evaluation.pairs import partition_of

MOST_RULES = 24
PAIRS_PER_RECORD, PAIRS_ALWAYS_AFFORDED = 4, 300_000  # for each blocking rule
NEAR_ENOUGH = {"death_day": 3, "birth_year": 2}
# Keys that say much the same, so that no rule joins two of them.
ALIKE = ({"birth_date", "birth_year"}, {"death_day", "death_week"})


def cleaned_records(records: pa.Table, study: Study) -> pd.DataFrame:
    """What another linker needs, by row: names split, folded and in one script, and dates in one calendar.

    Excluded records and empty fields are left out.
    """
    parts = name_parts(records, study)
    spelt = np.array([*(without_doubt("".join(units)) for units in parts.names), None], object)
    frame = pd.DataFrame({part: spelt[parts.codes[part]] for part in PARTS})
    for field in records.column_names:
        if field in ("sex", "national_id", "place") or field.startswith(EXTRA_PREFIX):
            frame[field] = records[field].to_pandas()

    def days(field: str, end: str = "from") -> pd.Series:
        return records[f"{field}_{end}"].cast(pa.int32()).to_pandas().astype(float)

    died = days("death_date").fillna(days("burial_date") - 1)
    frame["death_day"] = died.mask(days("death_date", "to") > died)
    frame["death_week"] = frame["death_day"] // 7
    frame["death_month"] = (died // 30.44).where(days("death_date", "to") - died < 31)
    frame["death_year"] = (died + 0.5) // 365.2425
    if (frame["death_day"].isna() & died.notna()).mean() < 0.05:
        frame = frame.drop(columns=["death_month", "death_year"])

    born = days("birth_date")
    exact = pd.to_datetime(born.where(born == days("birth_date", "to")).clip(-100_000, 100_000), unit="D")
    year, month, day = (records[f"birth_date_{part}"].to_pandas() for part in ("year", "month", "day"))
    as_typed = (year * 10_000.0 + month * 100.0 + day).where(born.isna() | (born < -100_000))
    stamp = as_typed.fillna(exact.dt.year * 10_000.0 + exact.dt.month * 100 + exact.dt.day)
    frame["birth_date"] = stamp.map({value: f"{value:08.0f}" for value in stamp.dropna().unique()})
    from_age = died / 365.2425 - records["age"].to_pandas() - 0.5
    frame["birth_year"] = ((born + 0.5) / 365.2425).fillna(from_age) // 1 + 1970
    return frame[~to_numpy(records["excluded"])].dropna(axis="columns", how="all")


def blocking_rules(frame: pd.DataFrame) -> list[tuple[str, ...]]:
    """The loosest sets of up to three fields whose blocks are small enough to compare in full."""
    codes = {field: pd.factorize(frame[field])[0].astype(np.int64) for field in frame if field != "sex"}
    afforded = max(PAIRS_PER_RECORD * len(frame), PAIRS_ALWAYS_AFFORDED)
    rules: list[tuple[str, ...]] = []
    for size in (1, 2, 3):
        found = {}
        for fields in combinations(codes, size):
            if any(set(group) <= set(fields) for group in (*rules, *ALIKE)):
                continue
            key = np.zeros(len(frame), np.int64)
            for field in fields:
                key = np.where(
                    (key < 0) | (codes[field] < 0), -1, key * (codes[field].max() + 1) + codes[field]
                )
            sizes = np.unique(key[key >= 0], return_counts=True)[1]
            if 0 < (pairs := (sizes * (sizes - 1) // 2).sum()) <= afforded:
                found[fields] = pairs
        rules += sorted(found, key=found.__getitem__, reverse=True)
    # A week's block holds each of its days' blocks.
    weekly = [
        {"death_day" if field == "death_week" else field for field in rule}
        for rule in rules
        if "death_week" in rule
    ]
    return [rule for rule in rules if set(rule) not in weekly][:MOST_RULES]


def fellegi_sunter(frame: pd.DataFrame, size: int) -> NDArray[np.int64]:
    """The person of each of `size` records, by agreement field by field and weights learned by EM."""
    index, compare = recordlinkage.Index(), recordlinkage.Compare()
    rules = blocking_rules(frame)
    if not rules:
        return np.arange(size)
    for rule in rules:
        index.block(list(rule))
    for field in frame.columns.drop(["death_week", "death_month"], errors="ignore"):
        if field in PARTS or field.startswith(EXTRA_PREFIX):
            compare.string(field, field, method="jarowinkler", threshold=0.9)
        elif field in NEAR_ENOUGH:
            compare.numeric(field, field, method="step", offset=NEAR_ENOUGH[field])
        else:
            compare.exact(field, field)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of its use of pandas, and of fields that never disagree
        agreements = compare.compute(index.index(frame), frame)
        agreements = agreements.loc[:, agreements.nunique() > 1]
        links = (
            agreements.index[:0]
            if agreements.empty
            else recordlinkage.ECMClassifier().fit_predict(agreements)
        )
    return partition_of(links.get_level_values(0), links.get_level_values(1), size)
