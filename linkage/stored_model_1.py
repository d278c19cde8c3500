"""The step from format 1 of the stored model, which named classes and left the order of levels unsaid."""

from typing import Any

# The levels of format 1, in order. These lists never change.
_TEXT = """
    none/missing same same_sound one_letter near_commoner two_misspellings variant part end close displaced
    initial similar_established shared_part loose different different_established
"""
_DATE = """
    none/missing same swapped one_day three_days day_digit ten_days a_month other_month exactly_a_year
    year_digit other_year first_day two_digits a_year five_years different child_and_adult months/same
    months/next months/a_year months/different years/same years/next years/different
"""
_BURIAL = """
    burial/same_day burial/next_day burial/two_days burial/three_days burial/ten_days burial/before
    burial/swapped burial/a_month burial/other_month burial/other_year burial/different
"""
_AGES = """
    date_and_age/same date_and_age/rounded date_and_age/older date_and_age/younger date_and_age/two_years
    date_and_age/five_years date_and_age/ten_years date_and_age/different date_and_age/child_and_adult
    ages/same ages/rounded ages/older ages/younger ages/two_years ages/five_years ages/ten_years
    ages/different ages/child_and_adult
"""
_ID = """
    none/missing same one_digit two_digits different both_valid borrowed/same
"""
_SEX = """
    none/missing same different namesakes/same namesakes/different
"""
_KINDS_AND_LEVELS = {
    **dict.fromkeys(["given_name", "father_name", "grandfather_name", "family_name"], ("name", _TEXT)),
    "birth_date": ("birth", _DATE + _AGES),
    "death_date": ("death", _DATE + _BURIAL),
    "sex": ("sex", _SEX),
    "national_id": ("id", _ID),
    "place": ("place", _TEXT),
    "cause": ("cause", _TEXT),
}
_RENAMED = {"chances": "frequencies", "slip": "is_error", "slip_factors": "error_factors"}


def from_format_1(document: dict[str, Any]) -> dict[str, Any]:
    evidence, model, chance, position = _without_classes(document["content"])
    for table in ("level_ratios", "least_ratios"):
        model[table] = model[table].reshape(model["parameters"]["m"].shape)
    fields = []
    for name, values in evidence["fields"].items():
        kind, levels = _KINDS_AND_LEVELS.get(name, ("text", _TEXT))
        fields.append({"kind": kind, "levels": levels.split(), "values": values})
    return {
        "register": evidence["register"],
        "position": position,
        "fields": fields,
        "model": model,
        "chance": chance,
    }


def _without_classes(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_classes(item) for item in value]
    if isinstance(value, dict):
        return {_RENAMED.get(name, name): _without_classes(item) for name, item in value["items"].items()}
    return value
