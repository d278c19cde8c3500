import json
import shutil

import pytest

from undercount.audit.blind.drawing import draw_sample
from undercount.audit.blind.sample import keep_sample
from undercount.audit.verification import verify


def spoil(path):
    path.chmod(0o600)
    path.write_bytes(path.read_bytes() + b" ")


def test_an_untouched_folder_passes(office, undercount):
    office.decide("same", "civil:C-2", "cemetery:B-2")
    (office.out / "latest" / ".DS_Store").touch()
    status, printed, _ = undercount("verify", office.out, "--json")
    assert status == 0
    assert json.loads(printed)["decisions"]["entries"] == 1


def test_every_published_file_and_kept_input_is_covered(office):
    files = [
        path for folder in ("runs", "inputs") for path in (office.out / folder).rglob("*") if path.is_file()
    ]
    assert {"entities.csv", "overlap.csv", "estimate.json", "report.html"} <= {path.name for path in files}
    for path in files:
        intact = path.read_bytes()
        if path.name != "hashes.json":
            spoil(path)
            assert any(path.name in fault for fault in verify(office.out).faults), path
        path.unlink()
        assert not verify(office.out).ok, path
        path.write_bytes(intact)
    assert verify(office.out).ok


@pytest.mark.parametrize(
    "tamper",
    [
        lambda out: spoil(out / "latest/overlap.csv"),
        lambda out: (out / "latest/other.csv").touch(),
        lambda out: ((out / "latest/pruned").touch(), spoil(out / "latest/entities.csv")),
        lambda out: (out / "decisions.jsonl").write_text(""),
        lambda out: (out / "decisions.jsonl").unlink(),
        lambda out: (out / "decisions.head").unlink(),
        lambda out: shutil.rmtree(out / "runs/000001"),
        lambda out: spoil(next((out / "audits").iterdir())),
    ],
)
def test_tampering_exits_1(office, undercount, tamper):
    office.decide("same", "civil:C-2", "cemetery:B-2")
    keep_sample(office.out, draw_sample(office.casebook(), 20, 0))
    tamper(office.out)
    assert undercount("verify", office.out)[0] == 1


def test_a_log_rewritten_with_fresh_hashes_is_caught_by_the_run_that_saw_it(office):
    forged = office.folder / "forged"
    shutil.copytree(office.out, forged, symlinks=True)
    office.decide("same", "civil:C-2", "cemetery:B-2")
    office.run()
    genuine = office.out.rename(office.folder / "genuine")
    forged.rename(office.out)
    office.decide("different", "civil:C-2", "cemetery:B-2")
    for name in ("decisions.jsonl", "decisions.head"):
        shutil.copy(office.out / name, genuine / name)
    assert ["rewritten" in fault for fault in verify(genuine).faults] == [True]


def test_a_copy_in_which_latest_is_a_real_folder_is_checked_too(office, tmp_path):
    copy = shutil.copytree(office.out, tmp_path / "copy")
    assert verify(copy).ok
    spoil(copy / "latest/estimate.json")
    assert not verify(copy).ok


def test_pruned_runs_pass_and_their_figures_stay_covered(office):
    office.add_settings(keep={"runs": 2})
    office.run(seed=1)
    office.run(seed=2)
    assert not (office.out / "runs/000001/entities.csv").exists()
    assert verify(office.out).ok
    spoil(office.out / "runs/000001/report.html")
    assert not verify(office.out).ok


def test_a_folder_that_is_not_ours_exits_2(undercount, tmp_path):
    assert undercount("verify", tmp_path)[0] == 2
