import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("cc"), reason="the failing disk is built in C"
)
def test_a_slice_of_the_faults_loses_nothing():
    command = [sys.executable, "-m", "benchmarks.faults", "--faults", "16", "--json"]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    trials = [json.loads(line) for line in done.stdout.splitlines()]
    assert [trial for trial in trials if trial["wrong"]] == []
    assert done.returncode == 0, done.stderr
    struck = [trial for trial in trials if trial["struck"]]
    assert (len({trial["scene"] for trial in struck}), len({trial["fault"] for trial in struck})) == (8, 4)
    assert {trial["status"] for trial in struck} >= {0, 2, -9}
