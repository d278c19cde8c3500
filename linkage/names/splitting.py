"""Learns from the study's own names which are given names and which are family names."""

from collections import defaultdict
from collections.abc import Iterable
from math import log

from undercount.linkage.names.culture import Culture
from undercount.linkage.names.sounds import is_arabic_script
from undercount.linkage.names.words import UNKNOWN, Units

Counted = Iterable[tuple[Units, int]]
Parts = tuple[Units, Units, Units, Units]  # given, father's, grandfather's and family name

_REVERSED_ORDER = log(0.02)  # an assumption: one full name in fifty has its family name first


class NameRoles:
    def __init__(self, given: Counted, family: Counted, full: Counted, culture: Culture) -> None:
        self._chains, self._beginnings = "chain" in culture.order, culture.chain_beginnings
        self._given = _Usage(given)
        self._family = _Usage(family)
        # Order within a full name is a weaker guide than a column's heading.
        weight = 0.1 if self._family.total else 1.0
        for units, count in full:
            if len(units) > 1:
                self._given.add(units[:1], weight * count)
                self._family.add(units[-1:], weight * count)
        self._leanings: dict[str, float] = {}

    def leaning(self, unit: str) -> float:
        """Log odds that a unit is a given name and not a family name."""
        leaning = self._leanings.get(unit)
        if leaning is None:
            leaning = self._leanings[unit] = log(
                (self._given.units.get(unit, 0) + 0.1) / (self._family.units.get(unit, 0) + 0.1)
            )
        return leaning

    def are_chains(self, names: Counted) -> bool:
        """Whether a register writes given name, father, grandfather and family in one cell."""
        total = chained = arabic = 0
        for units, count in names:
            total += count
            compound = len(units) == 3 and self._given.knows(units[:2])
            if len(units) >= 3 and self.leaning(units[1]) > 0 and not compound:
                chained += count
                arabic += count * any(is_arabic_script(u) or u.startswith(self._beginnings) for u in units)
        return self._chains and chained > 0.4 * total and arabic > 0.15 * chained

    def split(self, units: Units, *, chain: bool) -> Parts:
        if len(units) < 2:
            return ((), (), (), units) if units and self.leaning(units[0]) < 0 else (units, (), (), ())
        given = () if units[0] == UNKNOWN else units[:1]
        if chain:
            units = self._join_compounds(units)
            given = units[: len(given)]
            forebears = units[1 : min(3, len(units) - 1)]
            return given, forebears[:1], forebears[1:], units[1 + len(forebears) :]
        if not given:
            return (), (), (), units[1:]
        cuts = [(units[:cut], units[cut:], 0.0) for cut in range(1, len(units))]
        if self.leaning(units[0]) < 0:
            cuts += [(last, first, _REVERSED_ORDER) for first, last, _ in cuts]
        first, last, _ = (
            max(cuts, key=lambda cut: self._fit(cut[0], cut[1]) + cut[2]) if cuts[1:] else cuts[0]
        )
        return first, (), (), last

    def _join_compounds(self, units: Units) -> Units:
        """A given name in two words, such as Nur al-Huda, would shift the rest of the chain by one."""
        for index in range(len(units) - 3):
            joined = units[index] + units[index + 1]
            if (units[index + 1].startswith("ال") or len(units) > 4) and joined in self._given.units:
                return (*units[:index], joined, *units[index + 2 :])
        return units

    def _fit(self, given: Units, family: Units) -> float:
        known = self._given.knows(given) + self._family.knows(family)
        return (sum(map(self.leaning, given)) - sum(map(self.leaning, family))) / 2 + known


class _Usage:
    """How often each unit, and each whole name, is seen in one role."""

    def __init__(self, names: Counted) -> None:
        self.units: dict[str, float] = defaultdict(float)
        self._whole: set[str] = set()
        self.total = 0.0
        for units, count in names:
            self.add(units, count)

    def add(self, units: Units, count: float) -> None:
        self.total += count
        self._whole.add("".join(units))
        for unit in units:
            self.units[unit] += count

    def knows(self, units: Units) -> bool:
        return "".join(units) in self._whole
