"""What a run knows about its registers and its past, arranged as the rows of the report's tables."""

from dataclasses import dataclass
from typing import Any

from undercount.audit.report.disclosure import Disclosure
from undercount.audit.report.facts import RunFacts
from undercount.audit.vocabulary import term

Row = dict[str, Any]

MOST_RUNS = 60


@dataclass(frozen=True)
class RunFigures:
    run: RunFacts
    estimate: dict[str, Any]
    disclosure: Disclosure

    def ledger(self) -> list[Row]:
        """From the records read down to the people counted, with a cell for each register."""
        language, by_register = self.disclosure.language, self.run.statuses
        reasons = sorted({s for counts in by_register.values() for s, n in counts.items() if n} - {"counted"})
        people = dict(zip(self.estimate["lists"], self.estimate["list_sizes"], strict=True))
        columns = []
        for name, counts in by_register.items():
            parts = [*(counts.get(reason, 0) for reason in reasons), counts.get("counted", 0) - people[name]]
            *shown, read = self.disclosure.parts([*parts, sum(counts.values())])
            columns.append([read.text, *(part.text for part in shown), self.disclosure.count(people[name])])
        labels = [
            language.say("Records read"),
            *(term(reason, language) for reason in reasons),
            language.say("Further records of the same person"),
            language.say("People counted"),
        ]
        return [
            {"label": label, "cells": cells, "total": label in (labels[0], labels[-1])}
            for label, *cells in zip(labels, *columns, strict=True)
        ]

    def lines_skipped(self) -> int:
        return sum(sum(account["not_records"].values()) for account in self.run.accounts.values())

    def trend(self) -> list[Row]:
        steps = []
        for past in self.run.history[-MOST_RUNS:]:
            hidden = self.disclosure.hides(past["n_observed"])
            steps.append(
                {
                    "run": past["run_id"],
                    "made_at": past["made_at"],
                    "label": self.disclosure.language.day(past["made_at"]),
                    "seen": self.disclosure.count(past["n_observed"]),
                    "count": None if hidden else past["n_observed"],
                    "estimate": None if hidden else past["total"],
                    "interval": None if hidden else past["interval"],
                }
            )
        return steps
