import pytest

from tests.linkage.names.named import parts, read, study_of, table, town

TOWN = town(one_cell=True)


def bodies(text, count=8, **fixed):
    return [
        {"full_name": text.format(at), "age": 20 + 7 * at, "day": 40 * at, "place": "north"} | fixed
        for at in range(count)
    ]


@pytest.mark.parametrize("text", ["Kimliği belirsiz erkek", "Tidak dikenal", "Haijulikani", "Leiche Nr. {}"])
@pytest.mark.parametrize("fixed", [{}, {"day": 3}, {"age": None}])
def test_a_phrase_repeated_for_different_people_is_no_name(text, fixed):
    found = parts(*bodies(text, **fixed), *TOWN)
    assert found[:8] == [{}] * 8
    assert all(found[8:])


def test_its_rare_variants_go_with_it():
    found = parts({"full_name": "Kimliği belirsiz kadın"}, *bodies("Kimliği belirsiz erkek"), *TOWN)
    assert found[0] == {}


def test_it_may_be_spread_over_two_columns():
    records = [
        body | {"full_name": None, "given_name": "Tidak", "family_name": "Dikenal"} for body in bodies("")
    ]
    assert parts(*records, *town())[:8] == [{}] * 8


def test_a_common_name_is_kept_however_many_have_it():
    assert all(parts(*bodies("Karl Ashford", 9) * 5, *TOWN))


def test_one_person_s_many_records_keep_their_rare_name():
    assert all(parts(*bodies("Zbigniew Przybylski", age=61, day=17), *TOWN))


def test_where_people_have_one_name_a_repeated_one_is_a_name():
    names = ["Siti", "Budi", "Agus", "Dewi", "Wati", "Joko"]
    assert all(parts(*(record for name in names for record in bodies(name))))


def test_the_account_quotes_the_phrase_and_the_warning_does_not():
    records = [*bodies("Tidak dikenal"), *bodies("Unidentified man", 2), *TOWN]
    notes = read(*records).notes
    assert notes.account(0, table(records))["placeholders"] == [
        {"text": "Tidak dikenal", "records": 8, "learned": True},
        {"text": "Unidentified man", "records": 2, "learned": False},
    ]
    [warning] = notes.warnings(list(study_of(records).registers))
    assert warning.startswith("r0: 8 records")
    assert "dikenal" not in warning


def test_a_study_can_say_that_a_word_is_a_name():
    assert all(parts(*bodies("Tidak Dikenal"), *TOWN, names=["Tidak", "Dikenal"]))
