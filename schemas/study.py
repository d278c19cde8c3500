"""The study: which registers, how to read them, and what to count."""

from pathlib import Path
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from undercount.schemas.addresses import Address, Location
from undercount.schemas.languages import language_code
from undercount.schemas.time_zones import zone_name

Calendar = Literal["gregorian", "jalali", "hijri", "ethiopian", "bikram_sambat", "buddhist"]
Stratum = Literal["sex", "place", "age_group", "year", "month", "cause_group"]
Covariate = Literal["sex", "age", "cause_group", "place", "month"]
COVARIATES: tuple[Covariate, ...] = get_args(Covariate)
FieldName = Literal[
    "record_id",
    "given_name",
    "family_name",
    "full_name",
    "father_name",
    "mother_name",
    "spouse_name",
    "sex",
    "national_id",
    "birth_date",
    "age",
    "death_date",
    "burial_date",
    "place",
    "cause",
]
DateOrder = Literal["ymd", "dmy", "mdy"]
AgeUnit = Literal["years", "months", "days", "coded"]
_ONE_OR_MANY = BeforeValidator(lambda value: (value,) if isinstance(value, str) else value)
_SWITCHES = {"true": COVARIATES, "yes": COVARIATES, "all": COVARIATES} | dict.fromkeys(
    ("false", "no", "none", "off"), ()
)
_ALL_OR_NONE = BeforeValidator(lambda value: _SWITCHES.get(str(value).lower(), value))
Texts = Annotated[tuple[str, ...], _ONE_OR_MANY]


def _revision(value: object) -> str:
    return str(value).lower().removeprefix("icd").strip(" -_")


Zone = Annotated[str, AfterValidator(zone_name)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, populate_by_name=True)


class Period(Section):
    """Both ends count."""

    start: str = Field(alias="from")
    end: str = Field(alias="to")
    calendar: Calendar | None = None


class AgeRange(Section):
    """Completed years; both ends count."""

    start: int = Field(default=0, alias="from", ge=0)
    end: int = Field(default=200, alias="to", ge=0)


class Coverage(Section):
    """All that a register can hold. What is not said here is found from the records, unless nothing is."""

    places: tuple[str, ...] = ()
    period: Period | None = None
    ages: AgeRange | None = None
    causes: Texts = ()  # groups of causes


class Register(Section):
    path: Location
    query: str | None = None  # of a database; or else `table`
    calendar: Calendar | None = None
    duplicates: bool = True
    columns: dict[FieldName, str | tuple[str, ...]]
    extra: dict[str, str | tuple[str, ...]] = {}
    exclude: dict[str, Texts] = {}
    place_of: Literal["residence", "death"] | None = None
    # The rest is detected; a message names the setting where a file leaves doubt.
    sheet: Texts = ()
    table: str | None = None
    encoding: str | None = None
    separator: str | None = None
    header_row: int | None = Field(default=None, ge=1)
    header_rows: int | None = Field(default=None, ge=1, le=5)
    headings: bool | None = None
    fill_down: Texts = ()
    value_labels: bool = True
    ids_per_file: bool | None = None
    date_order: DateOrder | dict[Literal["birth_date", "death_date", "burial_date"], DateOrder] | None = None
    month_language: str | None = None
    timezone: Zone | None = None  # in place of the study's
    icd: Annotated[Literal["9", "10", "11"], BeforeValidator(_revision)] | None = None
    age_unit: AgeUnit | None = None
    sex_codes: dict[Literal["male", "female"], Texts] = {}
    missing: Texts = ()
    culture: Texts = ()  # of its names
    max_unreadable: float = Field(default=0.4, ge=0, le=1)
    covers: Coverage | None = None


class Words(Section):
    """Additions to the built-in word lists for names."""

    titles: tuple[str, ...] = ()
    placeholders: tuple[str, ...] = ()
    names: tuple[str, ...] = ()  # never to be taken for a title, a particle or a placeholder
    nicknames: tuple[tuple[str, ...], ...] = ()  # each entry: the forms of one name


class Population(Section):
    """The people among whom the deaths occurred: a total, or a table by age from one census or two."""

    total: float | None = Field(default=None, gt=0)
    path: Path | None = None
    dates: tuple[str, ...] = Field((), max_length=2)  # of the censuses
    calendar: Calendar | None = None
    ages: AgeRange | None = None  # the first and last age group that the demographic methods fit
    growth_rate: float | None = Field(default=None, gt=-0.2, lt=0.2)  # a year, for Preston-Coale
    open_age_expectancy: float | None = Field(default=None, gt=0, lt=60)

    @model_validator(mode="before")
    @classmethod
    def _plain_number(cls, value: object) -> object:
        return value if isinstance(value, dict | cls) else {"total": value}

    @model_validator(mode="after")
    def _says_how_many(self) -> "Population":
        if self.total is None and self.path is None:
            raise ValueError("give a `total`, or the `path` of a table of population by age")
        return self


class Guards(Section):
    """What makes a night's run suspect, beside the last one published. A guard warns unless it is listed."""

    shrank: float = Field(default=0.1, ge=0, le=1)  # the share of its records that a register may lose
    lost_column: float = Field(default=0.5, ge=0, le=1)  # how far a field's share of filled cells may fall
    stalled: float = Field(default=14, ge=0)  # the days that a register may go without growing
    jumped: float = Field(default=0.1, ge=0)  # the share by which the estimated total may move
    hold: tuple[Literal["shrank", "lost_column", "stalled", "jumped"], ...] = ()
    ignore: tuple[Literal["shrank", "lost_column", "stalled", "jumped", "late_months"], ...] = ()


class Keep(Section):
    """A run's personal data goes once it is past either limit. The last two published always stay."""

    runs: int = Field(default=10, ge=2)
    days: float = Field(default=90, ge=0)


class ReportSettings(Section):
    language: Annotated[str, AfterValidator(language_code)] = "en"
    hide_below: int = Field(default=0, ge=0)  # counts of people under this are not shown


class Review(Section):
    second_opinion: bool = False  # a decision binds only once two reviewers have given it


class Publish(Section):
    """Where the results of each published run also go."""

    database: Address
    schema_name: str = Field(default="undercount", alias="schema", min_length=1, max_length=63)
    personal_data: bool = False  # also the tables of people and their records


class Study(Section):
    name: str
    period: Period | None = None
    national_id: str | None = None
    timezone: Zone | None = None  # in which a date that is an instant has its day
    strata: Annotated[tuple[Stratum, ...], _ONE_OR_MANY] = ()
    registers: dict[str, Register] = Field(min_length=1)
    kinds: dict[str, str] = {}  # of the `extra` columns that are not plain text
    places: Path | dict[str, Texts] | None = None  # a table, or each place with its other spellings
    cause_groups: dict[str, Texts] = {}  # each group with its causes, ICD-10 codes or ranges of codes
    exclude_ages: AgeRange | None = None
    model: str | None = None  # pins the headline to one log-linear model, such as "12,13"
    covariates: Annotated[tuple[Covariate, ...], _ONE_OR_MANY, _ALL_OR_NONE] = COVARIATES
    words: Words = Words()
    population: Population | None = None
    guards: Guards = Guards()
    keep: Keep = Keep()
    report: ReportSettings = ReportSettings()
    review: Review = Review()
    publish: Publish | None = None
