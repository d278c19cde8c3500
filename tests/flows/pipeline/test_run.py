import csv
import json
import os
import random
import shutil
from collections import Counter

import openpyxl
import pyarrow.parquet
import pytest

from undercount.flows.pipeline import loading, run_study, start
from undercount.flows.pipeline.memory import least_memory
from undercount.schemas.errors import InputError
from undercount.store.layout import open_run

RESULTS = ("entities.csv", "overlap.csv", "estimate.json", "people.parquet")


def read(file):
    with file.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_every_record_is_published_once_and_the_files_agree(first_office):
    latest = first_office.out / "latest"
    entities = read(latest / "entities.csv")
    given = [
        (name, row[0]) for name in ("civil", "health", "cemetery") for row in first_office.rows(name)[1:]
    ]
    assert Counter((row["register"], row["record_id"]) for row in entities) == Counter(given)
    assert list(entities[0]) == ["register", "record_id", "entity_id", "status", "link_probability"]
    assert all(0 <= float(row["link_probability"]) <= 1 for row in entities)
    counted = {row["entity_id"] for row in entities if row["status"] == "counted"}
    estimate = json.loads((latest / "estimate.json").read_text(encoding="utf-8"))
    assert (
        len(counted)
        == estimate["n_observed"]
        == sum(int(row["count"]) for row in read(latest / "overlap.csv"))
    )
    assert estimate["headline"]["total"] == pytest.approx(400, rel=0.15)
    assert first_office.faults() == ()


def test_each_best_value_comes_from_a_record_of_that_person(first_office):
    ids, latest = first_office.ids(), first_office.out / "latest"
    people = pyarrow.parquet.read_table(latest / "people.parquet").to_pylist()
    assert [person["entity_id"] for person in people] == sorted(set(ids.values()))
    assert [row["entity_id"] for row in read(latest / "people.csv")] == sorted(set(ids.values()))
    typed = {f"{name}:{row[0]}": row[2] for name in ("civil", "health") for row in first_office.rows(name)}
    for person in people:
        sources = [value for key, value in person.items() if key.endswith("_source") and value]
        assert {ids[source] for source in sources} == {person["entity_id"]}
        if person["family_name"]:
            assert typed[person["family_name_source"]].strip() == person["family_name"]


def test_the_store_holds_the_registers_as_typed(first_office):
    header, *rows = first_office.rows("civil")
    with open_run(first_office.out).connect() as connection:
        stored = connection.sql("SELECT * EXCLUDE (_row) FROM original_0 ORDER BY _row")
        assert stored.columns == header
        assert [[cell or "" for cell in row] for row in stored.fetchall()] == rows


def test_a_run_records_its_stages_and_inputs(first_office):
    details = open_run(first_office.out).details
    names = [stage["stage"] for stage in details["stages"]]
    assert names == ["look", "load", "link", "count", "estimate", "guard", "report", "store", "publish"]
    assert all(stage["seconds"] >= 0 and stage["peak_memory"] > 2e7 for stage in details["stages"])
    kept = {
        file["name"]: (first_office.out / "inputs" / file["sha256"]).read_bytes()
        for file in details["inputs"]
    }
    assert kept == {f"{name}.csv": first_office.file(name).read_bytes() for name in details["registers"]}


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such permissions")
def test_only_the_owner_can_read_the_output(first_office):
    paths = [first_office.out, *first_office.out.rglob("*")]
    assert [path for path in paths if path.stat().st_mode & 0o077] == []


def test_a_direct_run_is_offline_imports_no_prefect_and_prints_nobody(office):
    report = "import atexit, sys; atexit.register(lambda: print('prefect' in sys.modules, file=sys.stderr))"
    process = office.start("run", office.study, "--out", office.out, "--force", "--json", before=report)
    output, log = process.communicate()
    assert (process.returncode, json.loads(output)["status"]) == (0, "published")
    assert log.endswith("False\n")
    assert office.connections() == []
    public = [office.out / "latest" / name for name in ("run.json", "quality.json", "report.html")]
    text = output + log + "".join(file.read_text(encoding="utf-8") for file in public)
    assert [cell for cell in office.personal_data() if cell in text] == []


def test_row_order_threads_and_a_memory_limit_change_nothing(office, tmp_path, monkeypatch):
    for name in ("civil", "health", "cemetery"):
        header, *rows = office.rows(name)
        random.Random(0).shuffle(rows)
        office.write(name, [header, *rows])
    monkeypatch.setenv("UNDERCOUNT_THREADS", "5")
    other = run_study(office.study, tmp_path / "other", memory_limit=least_memory(10_000)).run.folder
    for name in RESULTS:
        assert (other / name).read_bytes() == (office.out / "latest" / name).read_bytes(), name


def test_a_night_with_nothing_changed_says_so_and_changes_no_result(office):
    office.file("civil").touch()
    before = office.files()
    result = office.command("run", office.study, "--out", office.out)
    assert result.exit_code == 0
    assert "Nothing has changed since run 000001" in result.stdout
    assert office.files() == before


def test_whatever_the_results_depend_on_makes_a_new_run(office, monkeypatch):
    places = office.study.with_name("places.csv")
    first, second = [name for name in office.ids() if name.startswith("civil")][:2]
    decide = ("decide", office.out, "different", first, second, "--by", "A", "--why", "test")
    changes = [
        lambda: (places.write_text("value,place\nD001,North\n"), office.set(places="places.csv")),
        lambda: places.write_text("value,place\nD001,South\n"),
        lambda: office.command(*decide),
        lambda: (office.out / "latest" / "entities.csv").unlink(),
        lambda: monkeypatch.setattr(start, "versions", lambda: {"undercount": "99"}),
    ]
    for change in changes:
        change()
        assert [office.run().status, office.run().status] == ["published", "unchanged"]
    assert office.run(seed=1).status == "published"
    assert office.run(seed=1, force=True).status == "published"


def test_a_side_table_can_be_one_sheet_of_a_workbook(office):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("map")
    sheet.append(["value", "place"])
    sheet.append(["D001", "North"])
    book.save(office.study.with_name("places.xlsx"))
    office.set(places="places.xlsx#map")
    assert "places.xlsx" in [file["name"] for file in office.run().run.details["inputs"]]
    assert office.command("rerun", office.out).exit_code == 0


def test_registers_that_cannot_be_compared_are_warned_of(office):
    office.file("health").write_bytes(office.file("health").read_bytes().replace(b",D00", b",Ward "))
    assert any("place" in warning and "health" in warning for warning in office.run().warnings)


def test_only_a_changed_register_is_read_again_and_the_result_is_the_same(office, monkeypatch):
    office.write("health", office.rows("health")[:-5])
    read_now, load = [], loading.load_register
    monkeypatch.setattr(
        loading,
        "load_register",
        lambda study, name, engine: read_now.append(name) or load(study, name, engine),
    )
    reusing = office.run().run
    assert read_now == ["health"]
    afresh = office.run(force=True).run
    assert len(read_now) == 4
    for name in (*RESULTS, "problems.csv", "quality.json"):
        assert (reusing.folder / name).read_bytes() == (afresh.folder / name).read_bytes(), name
    assert len(list((office.out / "inputs").iterdir())) == 4


def test_a_population_table_is_an_input_and_gives_the_cross_checks(office):
    dates = {"dates": ["1394/06/28", "1404/06/28"], "calendar": "jalali"}
    office.set(population={"path": "population.csv", **dates})
    run = office.run().run
    assert "population.csv" in [file["name"] for file in run.details["inputs"]]
    assert json.loads((run.folder / "demography.json").read_text(encoding="utf-8"))


def misname_a_column(office):
    header, *rows = office.rows("health")
    office.write("health", [["other" if name == "surname" else name for name in header], *rows])


def repeat_an_id(office):
    rows = office.rows("civil")
    rows[2][0] = rows[1][0]
    office.write("civil", rows)


def empty_every_register(office):
    for name in office.settings()["registers"]:
        office.write(name, office.rows(name)[:1])


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (lambda office: office.file("health").unlink(), "health.csv.*no such file"),
        (misname_a_column, "no column `surname`"),
        (lambda office: office.set(stratta=["sex"]), "Did you mean `strata`"),
        (empty_every_register, "No register has any records"),
        (repeat_an_id, "civil.csv.* id"),
    ],
)
def test_bad_input_is_refused_and_leaves_earlier_results_untouched(office, spoil, told):
    before = office.files()
    spoil(office)
    with pytest.raises(InputError, match=told):
        office.run()
    assert office.files() == before


def test_one_register_links_and_publishes_with_no_estimate(office):
    office.set(registers={"civil": office.settings()["registers"]["civil"]})
    result = office.command("run", office.study, "--out", office.out)
    assert result.exit_code == 0
    assert open_run(office.out).estimate["headline"]["total"] is None
    assert office.command("diff", office.out).exit_code == office.command("runs", office.out).exit_code == 0


def test_awkward_names_and_ids_stay_text(office, tmp_path):
    header, *rows = office.rows("civil")
    awkward = ['a,"b"', "007", "=1+1", "x'); DROP TABLE records; --"]
    for row, record_id in zip(rows, awkward, strict=False):
        row[0] = record_id
    office.write(
        "civil", [[*header, "_row", "Note", "note", 'a"b'], *([*row, "1", "2", "3", "4"] for row in rows)]
    )
    registers = office.settings()["registers"]
    office.set(registers={"o'[red], {x}": registers.pop("civil"), **registers})
    out = tmp_path / "it's [a] {folder}"
    assert "`?`" in str(office.command("run", office.study, "--out", tmp_path / "why?").exception)
    for seed in (0, 1):
        assert office.command("run", office.study, "--out", out, "--seed", seed).exit_code == 0
    entities = read(out / "latest" / "entities.csv")
    assert {row["record_id"] for row in entities if row["register"] == "o'[red], {x}"} >= set(awkward)
    assert "o'[red], {x}" in office.command("diff", out).stdout


def test_a_folder_of_monthly_files_is_watched_kept_and_made_again(office):
    header, *rows = office.rows("civil")
    office.study.with_name("months").mkdir()
    office.write("months/1", [header, *rows[:100]])
    registers = office.settings()["registers"]
    office.set(registers=registers | {"civil": registers["civil"] | {"path": "mon*/*.csv"}})
    office.run()
    office.write("months/2", [header, *rows[100:]])
    assert office.run().run.details["registers"]["civil"]["records"] == len(rows)
    shutil.rmtree(office.study.parent)
    assert office.command("rerun", office.out, 2).exit_code == 0
