import pytest

from undercount.schemas.errors import InputError
from undercount.schemas.study import Study
from undercount.schemas.study_file import read_study

STUDY = """\
name: 007
period: {from: 2023-01-01, to: 2023-12-31, calendar: Gregorian}
strata: sex
registers:
  civil: &first
    path: data\\civil.csv
    duplicates: no
    columns:
      record_id: no
      sex: جنس
    exclude: {kind: [01, yes]}
  1402:
    <<: *first
    path: other.csv
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "study.yaml").write_text(text, encoding)
        return read_study(tmp_path / "study.yaml")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1256"])
def test_values_stay_as_written(encoding, read, tmp_path):
    study = read(STUDY, encoding)
    civil = study.registers["civil"]
    assert (study.name, study.period.start, study.strata) == ("007", "2023-01-01", ("sex",))
    assert (civil.path, civil.duplicates, civil.exclude) == (
        tmp_path / "data" / "civil.csv",
        False,
        {"kind": ("01", "yes")},
    )
    assert study.registers["1402"].columns == {"record_id": "no", "sex": "جنس"}
    assert Study.model_validate(study.model_dump(mode="json", by_alias=True)) == study


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("registers:", "regsiters:", r"line 4.*`regsiters` is not a known key\. Did you mean `registers`"),
        ("duplicates:", "duplicate:", r"line 7 \(registers.civil.duplicate\).*Did you mean `duplicates`"),
        ("duplicates: no", "calender:", "Did you mean `calendar`"),
        ("{from:", "{form:", "Did you mean `from`"),
        ("record_id:", "recordid:", r"line 9.*not a field\. Did you mean `record_id`"),
        ("Gregorian", "jalaali", "Did you mean `jalali`"),
        ("duplicates: no", "duplicates: maybe", "true or false"),
        ("    path: data\\civil.csv\n", "", "`path` is missing"),
        ("  1402:", "  civil:", "line 12: `civil` is given twice"),
        ("  1402:", "  count:", "taken"),
        ("  1402:", "  'a:b':", "colon"),
        ("strata: sex", "strata: [place]", "no register has a column"),
        ("2023-12-31", "2023-02-30", "line 2.*no day"),
        ("    columns", "\tcolumns", "line 8.*not valid YAML"),
        ("007", "[" * 50 + "]" * 50, "limit of 20 levels"),
        ("007", "&a [*a]", "limit"),
        ("007", "x" * 1_000_000, "limit of 1,000,000 bytes"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named_with_its_place_and_remedy(right, wrong, message, read):
    with pytest.raises(InputError, match=message):
        read(STUDY.replace(right, wrong))


def test_aliases_cannot_multiply(read):
    levels = [f"a{level}: &a{level} [{', '.join([f'*a{level - 1}'] * 9)}]" for level in range(1, 12)]
    with pytest.raises(InputError, match="100,000 values"):
        read("\n".join(["a0: &a0 x", *levels]))


def test_what_is_no_study(read, tmp_path):
    with pytest.raises(InputError, match="not a study file"):
        read("name,age\nAli,3\n")
    with pytest.raises(InputError, match="cannot be opened"):
        read_study(tmp_path / "absent.yaml")
