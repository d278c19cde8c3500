"""Evidence and probabilities in words."""

from markupsafe import Markup

from undercount.audit.language import Language
from undercount.audit.vocabulary import term
from undercount.schemas.links import FieldEvidence, PairEvidence
from undercount.schemas.wording import Message

NEUTRAL = 1.1  # a ratio this near to 1 says nothing
CORRECTIONS = ("household", "slips")
FLAGS = {
    "changed": Message("has changed since; the decision still binds it"),
    "replaced": Message("now names someone else, or has changed past knowing; the decision does not bind it"),
    "ambiguous": Message("can no longer be told from other records; the decision does not bind it"),
    "gone": Message("is no longer in its register"),
    "excluded": Message("is now set aside by the study"),
    "contradicted": Message("is now covered by later decisions that say otherwise; this one binds nobody"),
    "too_many": Message("would join more records than one person can hold; the decision binds nobody"),
}


def chance(probability: float | None, language: Language) -> str:
    """Never 0% or 100%: a few hundred draws cannot show certainty."""
    if probability is None:
        return language.percent(None)
    if probability > 0.99:
        return language.say("over 99%")
    return language.say("under 1%") if probability < 0.01 else language.percent(probability, 0)


def times(ratio: float, language: Language) -> Markup:
    """How many times, either way round, to two figures."""
    size = float(f"{max(ratio, 1 / max(ratio, 1e-300)):.2g}")
    if size >= 1e12:
        return language.say("over a trillion")
    if size >= 1e9:
        return language.say("{n:g} billion", n=size / 1e9)
    if size >= 1e6:
        return language.say("{n:g} million", n=size / 1e6)
    return Markup(language.number(size, 1 if size < 10 else 0))


def odds_sentence(odds: float, language: Language) -> Markup:
    if odds >= 1:
        return language.say("{times} to 1 for one person", times=times(odds, language))
    return language.say("{times} to 1 for two people", times=times(odds, language))


def telling(evidence: PairEvidence) -> list[FieldEvidence]:
    """Without the missing fields, and the model's own corrections where they are too small to matter."""
    return [
        field
        for field in evidence.fields
        if field.level != "missing" and not (field.field in CORRECTIONS and says_nothing(field))
    ]


def says_nothing(evidence: FieldEvidence) -> bool:
    return 1 / NEUTRAL < evidence.ratio < NEUTRAL


def evidence_sentence(evidence: FieldEvidence, language: Language) -> Markup:
    """In English, the model's own sentence."""
    if language.code == "en":
        return Markup.escape(evidence.sentence[:1].upper() + evidence.sentence[1:])
    field = "birth_date_or_age" if evidence.field == "birth_date" else evidence.field
    parts = {"field": term(field, language), "level": language.message(evidence.level)}
    if says_nothing(evidence):
        return language.say("{field}, {level}: no evidence either way", **parts)
    size = times(evidence.ratio, language)
    if evidence.ratio > 1:
        return language.say("{field}, {level}: {times} times likelier for one person", times=size, **parts)
    return language.say("{field}, {level}: {times} times likelier for two people", times=size, **parts)
