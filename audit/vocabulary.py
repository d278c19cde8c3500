"""What people read in place of the program's names for fields, statuses and strata."""

from collections.abc import Mapping

from markupsafe import Markup

from undercount.audit.language import Language
from undercount.schemas.records import EXTRA_PREFIX
from undercount.schemas.wording import Message

TERMS = {
    "record_id": Message("Record number"),
    "name": Message("Name"),
    "given_name": Message("Given name"),
    "family_name": Message("Family name"),
    "full_name": Message("Full name"),
    "father_name": Message("Father’s name"),
    "mother_name": Message("Mother’s name"),
    "spouse_name": Message("Spouse’s name"),
    "kinship": Message("Kinship"),
    "grandfather_name": Message("Grandfather’s name"),
    "slips": Message("Errors"),
    "birth_date_or_age": Message("Birth date or age"),
    "household": Message("Household"),
    "sex": Message("Sex"),
    "national_id": Message("National id"),
    "birth_date": Message("Date of birth"),
    "age": Message("Age"),
    "death_date": Message("Date of death"),
    "burial_date": Message("Date of burial"),
    "place": Message("Place"),
    "cause": Message("Cause"),
    "cause_group": Message("Group of causes"),
    "age_group": Message("Age group"),
    "year": Message("Year"),
    "month": Message("Month"),
    "coverage": Message("Registers that cover it"),
    "male": Message("Male"),
    "female": Message("Female"),
    "counted": Message("Counted"),
    "excluded": Message("Set aside by the study"),
    "out_of_period": Message("Outside the period"),
    "excluded_age": Message("Of an age left out"),
    "too_little_to_link": Message("Too little to link on"),
    "same": Message("Same person"),
    "different": Message("Different people"),
    "unsure": Message("Unsure"),
    "undo": Message("Undo"),
}


def term(name: str, language: Language) -> Markup:
    return language.message(TERMS.get(name) or name.removeprefix(EXTRA_PREFIX).replace("_", " "))


def stratum_label(stratum: Mapping[str, str], language: Language) -> Markup:
    def label(name: str, value: str) -> Markup:
        if value == "unknown":
            return language.say("{field} unknown", field=term(name, language))
        if name == "sex" and value in ("male", "female"):
            return term(value, language)
        if name in ("age_group", "year", "month"):
            return Markup('<bdi dir="ltr">{}</bdi>').format(language.digits(value))
        return Markup("<bdi>{}</bdi>").format(value)

    return Markup(language.dot).join(label(name, value) for name, value in stratum.items())
