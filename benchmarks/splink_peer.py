"""Splink, set up as a careful user would with no labels, on records that we have already cleaned for it.

It gets our names (split, folded and in one script), our dates in one calendar, up to 24 blocking rules, term
frequencies, a prior from rules that chance seldom meets, and EM from several blocks; it cuts at 0.5.
`prepare` does our part, so that timing this module as a command times Splink's work alone.
"""

import json
import logging
import sys
from itertools import combinations
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

NAMES = ("given_name", "father_name", "grandfather_name", "family_name")
CUTS = (0.01, 0.03, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 0.99, 0.999, 0.9999, 0.99999)  # tried when tuning
RECALL_OF_SURE_RULES = 0.85
MOST_TRAINING_PAIRS = 2_000_000
# From each list, the first whose fields are there. None is a block that relatives share: there EM learns
# "same household".
TRAINING_BLOCKS = (
    [("given_name", "father_name", "family_name"), ("given_name", "family_name")],
    [("national_id",), ("birth_date",)],
    [("given_name", "birth_date"), ("given_name", "death_day")],
)


def prepare(frame: pd.DataFrame, register: np.ndarray, duplicate_free: list[int], folder: Path) -> None:
    from undercount.simulation.evaluation.baseline import blocking_rules

    folder.mkdir(parents=True, exist_ok=True)
    plan = {
        "rules": blocking_rules(frame),
        "sure_rules": _sure_rules(frame),
        "duplicate_free": [f"r{number}" for number in duplicate_free],
        "records": len(register),
    }
    (folder / "plan.json").write_text(json.dumps(plan))
    frame.assign(unique_id=frame.index, register=register[frame.index]).to_parquet(
        folder / "records.parquet", index=False
    )


def _sure_rules(frame: pd.DataFrame) -> list[tuple[str, ...]]:
    """Sets of fields that siblings do not share, on which far more pairs agree than chance would give."""
    fields = [field for field in frame if field not in ("sex", "death_week", "death_month", "death_year")]
    codes = pd.DataFrame({field: pd.factorize(frame[field])[0] for field in fields}).replace(-1, np.nan)
    everyone = len(frame) * (len(frame) - 1) / 2

    def agreeing(rule: tuple[str, ...]) -> float:
        sizes = codes.groupby(list(rule)).size()
        return float((sizes * (sizes - 1) / 2).sum())

    chance = {field: agreeing((field,)) / everyone for field in fields}
    rules: list[tuple[str, ...]] = [("national_id",)] if "national_id" in fields else []
    for size in (2, 3, 4):
        for rule in combinations(fields, size):
            nested = any(set(other) <= set(rule) for other in (*rules, ("birth_date", "birth_year")))
            by_chance = everyone * prod(chance[field] for field in rule)
            if (
                {"given_name", "birth_date"} & set(rule)
                and not nested
                and by_chance < len(frame) / 20
                and agreeing(rule) > 5 * by_chance
            ):
                rules.append(rule)
    return rules or [tuple(fields)]


def _comparisons(columns: list[str]) -> list[dict[str, Any]]:
    import splink.comparison_level_library as level

    def compare(name: str, missing: str, *levels: Any) -> dict[str, Any]:
        null = level.CustomLevel(missing).configure(is_null_level=True)
        return {"output_column_name": name, "comparison_levels": [null, *levels, level.ElseLevel()]}

    def absent(field: str) -> str:
        return f"({field}_l IS NULL OR {field}_r IS NULL)"

    def within(field: str, *gaps: int) -> list[Any]:
        return [level.CustomLevel(f"abs({field}_l - {field}_r) <= {gap}") for gap in gaps if field in columns]

    def alike(field: str, *closeness: float) -> list[Any]:
        exact = level.ExactMatchLevel(field, term_frequency_adjustments=field != "national_id")
        one_edit = level.CustomLevel(
            f"CASE WHEN abs(length({field}_l) - length({field}_r)) <= 1 "
            f"THEN damerau_levenshtein({field}_l, {field}_r) <= 1 ELSE false END"
        )
        return [exact, one_edit, *(level.JaroWinklerLevel(field, least) for least in closeness)]

    comparisons = []
    for field in columns:
        if field in NAMES:
            part = level.CustomLevel(f"contains({field}_l, {field}_r) OR contains({field}_r, {field}_l)")
            levels = [*alike(field), part, *alike(field, 0.88, 0.75)[2:]]
        elif field.startswith("extra_"):
            levels = alike(field, 0.88)
        elif field in ("national_id", "place"):
            levels = alike(field)
        elif field == "sex":
            levels = alike(field)[:1]
        else:
            continue
        comparisons.append(compare(field, absent(field), *levels))
    if "birth_year" in columns:
        whole = alike("birth_date") if "birth_date" in columns else []
        # Two whole dates that differ say more against a match than two ages that nearly agree say for it.
        differing = [level.CustomLevel(f"NOT {absent('birth_date')}")] if whole else []
        missing = f"{absent('birth_year')} AND {absent('birth_date')}" if whole else absent("birth_year")
        comparisons.append(compare("birth", missing, *whole, *differing, *within("birth_year", 0, 1, 3, 6)))
    if "death_day" in columns:
        vaguest = "death_year" if "death_year" in columns else "death_day"
        levels = within("death_day", 0, 1, 3, 10, 32) + within("death_month", 0) + within("death_year", 0, 1)
        comparisons.append(compare("death", absent(vaguest), *levels))
    return comparisons


def link(folder: Path, with_em: bool, keep_links: bool) -> None:
    """Reads what `prepare` wrote, and writes each record's person to person.npy.

    Without EM, Splink keeps its default error rates: the remedy where EM collapses on a few fields.
    """
    from splink import DuckDBAPI, Linker, SettingsCreator, block_on

    plan = json.loads((folder / "plan.json").read_text())
    frame = pd.read_parquet(folder / "records.parquet")
    database = DuckDBAPI()
    tables = [
        database.register(part, dataset_display_name=f"r{number}") for number, part in _typed_parts(frame)
    ]
    one_to_one = len(plan["duplicate_free"]) == len(tables) > 1
    settings = SettingsCreator(
        link_type="dedupe_only" if len(tables) == 1 else "link_only" if one_to_one else "link_and_dedupe",
        comparisons=_comparisons(list(frame)),
        blocking_rules_to_generate_predictions=[block_on(*rule) for rule in plan["rules"]],
        retain_matching_columns=False,
    )
    linker = Linker(tables, settings, log_level=logging.ERROR)
    training = linker.training
    training.estimate_probability_two_random_records_match(
        [block_on(*rule) for rule in plan["sure_rules"]], RECALL_OF_SURE_RULES
    )
    training.estimate_u_using_random_sampling(max_pairs=5e6, seed=0)
    for choices in TRAINING_BLOCKS if with_em else ():
        if block := next((fields for fields in choices if set(fields) <= set(frame)), None):
            training.estimate_parameters_using_expectation_maximisation(
                block_on(*block), max_pairs=MOST_TRAINING_PAIRS
            )
    links = linker.inference.predict(threshold_match_probability=min(CUTS) if keep_links else 0.5)
    if keep_links:
        kept = links.as_duckdbpyrelation().select("unique_id_l, unique_id_r, match_probability")
        kept.df().to_parquet(folder / "links.parquet")
    if one_to_one:
        clusters = linker.clustering.cluster_using_single_best_links(links, plan["duplicate_free"], 0.5)
    else:
        clusters = linker.clustering.cluster_pairwise_predictions_at_threshold(links, 0.5)
    found = clusters.as_duckdbpyrelation().select("unique_id, cluster_id").df()
    person = np.arange(plan["records"])
    person[found["unique_id"]] = plan["records"] + pd.factorize(found["cluster_id"])[0]
    np.save(folder / "person.npy", person)


def _typed_parts(frame: pd.DataFrame) -> list[tuple[int, Any]]:
    """A table for each register, all with one schema although a register may lack a field."""
    table = pa.Table.from_pandas(frame.drop(columns="register"), preserve_index=False)
    return [(number, table.take(rows)) for number, rows in frame.groupby("register").indices.items()]


if __name__ == "__main__":
    link(Path(sys.argv[1]), with_em="--no-em" not in sys.argv, keep_links="--keep-links" in sys.argv)
