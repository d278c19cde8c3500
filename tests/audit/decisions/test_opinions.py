import random
from collections import Counter
from contextlib import suppress

import pytest

from undercount.audit.decisions.log import read_log
from undercount.audit.recording import Proposal, record_decisions, undo
from undercount.schemas.errors import InputError

PAIR = ("civil:C-2", "cemetery:B-2")


def ask_for_second_opinions(office, asked=True):
    study = office.folder / "study.yaml"
    study.write_text(study.read_text(encoding="utf-8").partition("\nreview:")[0] + "\n", encoding="utf-8")
    office.add_settings(review={"second_opinion": asked})
    office.run()


def bound(office):
    return [one.same for one in office.casebook().binding(read_log(office.out)).constraints]


def test_whatever_is_said_and_withdrawn_a_pair_is_bound_just_when_two_reviewers_agree(office):
    ask_for_second_opinions(office)
    casebook, chance, outcomes = office.casebook(), random.Random(1), Counter()
    for step in range(70):
        standing = read_log(office.out).standing
        if standing and chance.random() < 0.4:
            undo(office.out, chance.choice(standing).number, "Manager", "Wrong")
        else:
            verdict, by = chance.choice(["same", "different", "unsure"]), chance.choice("AaBCD")
            with suppress(InputError):
                record_decisions(office.out, casebook, [Proposal(verdict, *PAIR, by, f"Reason {step % 2}")])
        log = read_log(office.out)
        votes = Counter(verdict for verdict, _ in {(one.verdict, one.by.upper()) for one in log.standing})
        expected = [verdict == "same" for verdict in ("same", "different") if votes[verdict] > 1]
        assert [one.same for one in casebook.binding(log).constraints] == expected
        outcomes[tuple(expected)] += 1
    assert outcomes.keys() == {(), (True,), (False,)}


def test_the_command_line_keeps_the_rule_also_for_a_file(office, undercount):
    ask_for_second_opinions(office)
    said = undercount("decide", office.out, "same", *PAIR, "--by", "Azar", "--why", "w")[1]
    assert "another reviewer agrees: 1" in said and "next run" not in said and bound(office) == []
    assert "no other reviewer agrees" in undercount("decisions", office.out)[1]
    with pytest.raises(InputError, match="Azar has given another answer"):
        office.decide("different", *PAIR, by="azar")
    rows = "".join(f"different,civil:C-1,health:H-1,{name},Twins\n" for name in ("Azar", "Babak"))
    (office.folder / "both.csv").write_text("verdict,left,right,by,why\n" + rows)
    assert "next run" in undercount("decide", office.out, "--from", office.folder / "both.csv")[1]
    assert bound(office) == [False] and undercount("verify", office.out)[0] == 0


def test_changing_the_rule_leaves_earlier_answers_as_they_were(office):
    office.decide("different", "civil:C-1", "health:H-1")
    ask_for_second_opinions(office)
    office.decide("same", *PAIR)
    ask_for_second_opinions(office, False)
    assert bound(office) == [False]
    office.decide("same", *PAIR)
    assert sorted(bound(office)) == [False, True]


def test_the_second_opinion_finds_the_first_after_a_renumbering(office):
    ask_for_second_opinions(office)
    office.decide("same", *PAIR, by="Azar")
    office.edit("civil", lambda row: [{"C-1": "C-2", "C-2": "C-3"}.get(row[0], row[0]), *row[1:]])
    office.run()
    office.decide("same", *PAIR, by="Babak")
    assert bound(office) == []
    office.decide("same", "civil:C-3", PAIR[1], by="Babak")
    assert bound(office) == [True]
