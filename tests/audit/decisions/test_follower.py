"""What the review pages remember of the log's records, and their index of hashes, change no result."""

import random

from undercount.audit.decisions.log import read_log
from undercount.audit.recording import Proposal, record_decisions, undo


def test_a_casebook_that_remembers_binds_and_fingerprints_as_a_fresh_one_does(office):
    chance = random.Random(1)
    civil = [name for name in office.people() if name.startswith("civil:CIV")]
    for left in chance.sample(civil, 8):
        office.decide("different", left, "health:H-1")
    office.decide("different", "civil:C-1", "health:H-1")
    shifted = {
        a.partition(":")[2]: b.partition(":")[2] for a, b in zip(civil, [*civil[1:], civil[0]], strict=True)
    }
    office.edit(
        "civil",
        lambda row: (
            [*row[:2], "زنگنه‌پور", *row[3:]] if row[0] == "C-1" else [shifted.get(row[0], row[0]), *row[1:]]
        ),
    )
    office.run()

    kept = office.casebook()
    kept.index_hashes()
    records = kept.find(civil).values()
    assert kept.fingerprints(records) == office.casebook().fingerprints(records)
    for number in range(1, 10):
        record_decisions(
            office.out, kept, [Proposal("different", chance.choice(civil), "cemetery:B-2", "A", "w")]
        )
        undo(office.out, number, "A", "w")
        log = read_log(office.out)
        assert kept.binding(log) == office.casebook().binding(log)
        assert (kept.binding(log).log != log) == (number < 8)
