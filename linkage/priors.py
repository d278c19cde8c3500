"""What the linker believes before it has seen a study.

Each kind of field gives the prior shares of its own levels. All other priors are here. A value marked
"invented data" was chosen by looking at errors on simulated registers and on the public test sets of
docs/benchmarks.md, so real registers may want another. A weight of N pairs or people means that the study's
own data count as much as the prior once they hold that many.
"""

from dataclasses import dataclass
from enum import Enum


class Sharer(Enum):
    """Who else may have a person's value in a field."""

    NOBODY = "nobody"  # a given name, a sex, a cause
    HOUSEHOLD = "household"  # a family name, an address
    SIBLINGS = "siblings"  # a parent's name
    TWINS = "twins"  # a date of birth
    DEPENDANTS = "dependants"  # an id, since a child is often entered under a parent's
    PLACE = "place"
    EVENT = "event"  # a day of death


@dataclass(frozen=True)
class Tie:
    """A way for two different people to have the same values in several fields."""

    sharers: tuple[Sharer, ...]
    expected: float  # the share of people who have such a companion in the study
    least: float = 0.0  # however few are seen: merged kin are not seen, so a share of zero confirms itself
    most: float = 1.0


# Ties: invented data, but for the cap on twins, who are 1 to 3 in 100 births.
_HOME = (Sharer.HOUSEHOLD, Sharer.PLACE)
_SIBLINGS = (*_HOME, Sharer.SIBLINGS)
TIES = (
    Tie((Sharer.PLACE, Sharer.EVENT), 0.01),
    Tie(_HOME, 0.01),
    Tie((*_HOME, Sharer.EVENT), 0.01, least=0.002),
    Tie(_SIBLINGS, 0.01, least=0.002),
    Tie((*_SIBLINGS, Sharer.EVENT), 0.02, least=0.004),
    Tie((*_SIBLINGS, Sharer.EVENT, Sharer.TWINS), 0.01, least=0.005, most=0.02),
    Tie((*_SIBLINGS, Sharer.EVENT, Sharer.DEPENDANTS), 0.002, least=0.001, most=0.02),
)
NEIGHBOURS = Tie((), 0.01)  # of each extra column with the place, or with the field that it narrows down
# An extra column leaves the ties if kin are seen to share it less often than this, beyond chance.
SHARED_FROM = 0.25  # an address that is typed freely is still the same more often: invented data
TIE_WEIGHT_IN_PEOPLE = 100  # so that a study of a village keeps the expected shares
MOST_TWIN_LIFT = 30  # how much commoner twins who die together may be among children: invented data
KIN_NAMESAKES = 0.5  # a household gives two members one name less often than chance would: invented data

# What is seen in samples of pairs before the fit.
PAIRS_TO_TELL = 10  # if none of ten agree, a quarter is unlikely
MOSTLY_REAL = 0.5  # of such a sample, that chance must leave unexplained
MOSTLY_OTHER_PEOPLE = 0.3  # of the pairs that agree in a field that is no id; few of one person's differ so
DETERMINED_FROM = 0.7  # Cohen's kappa, from which one field says again what another says: invented data
BLATANT_DISAGREEMENT = 0.25  # of one person's pairs: many times what any kind's priors expect

# Error rates. Each pair of registers is drawn towards the rates of all, and those towards the levels' priors.
ERROR_LEVELS_BELOW = 0.1  # a level with a smaller prior share is an error of recording
LEVEL_PRIOR_WEIGHT_IN_PAIRS = 60  # invented data
POOLED_WEIGHT_IN_PAIRS = 40  # invented data
POOLED_WEIGHT_FOR_DUPLICATES = 1000  # left free, duplicates drift to mean "any two records that are alike"
DUPLICATES_TEACH_BELOW_LINKS = 100  # with more links between registers, duplicates hardly move the pool

# A field may err only about as often as it does in sure links: those that its fellows alone would make.
SURE_ODDS = 30  # a sure link is then wrong about 3 times in 100 at worst
SURE_SLACK = 4  # sure links are the cleaner ones, so all links may err this much more often: invented data
NEAR_MISS_SLACK = 8  # times its prior, which a level of near agreement may reach unseen: invented data
UNVOUCHED_DISAGREEMENTS = 2  # the first few may be one family, and must not vouch for themselves
MOST_PAIRS_PER_ANSWER = 25  # of a blind audit, so that one mistaken answer cannot set a rate
NAMES_CHECKED_ABOVE = 0.1  # the share of links that must be sure without the given name: invented data

# Careless records have several errors at once. The factor for that is learned.
ERROR_DEPENDENCE_WEIGHT_IN_PAIRS = 5  # weak, since most cells of its table hold few pairs
LEAST_ERROR_DEPENDENCE = 0.25  # and at most it doubles with each error: invented data

# People.
DUPLICATE_RATE = 0.03  # of a register's records: invented data
DUPLICATE_WEIGHT_IN_PEOPLE = 30  # so that one duplicate in a small register does not set its rate
PATTERN_WEIGHT_IN_PEOPLE = 2  # spread as if the registers were independent, so that no pattern is impossible
PEOPLE_PER_PERSON_SEEN = 1.2  # used only to spread those

# No one field decides a pair alone, either way.
MOST_RATIO = 1e8
LEAST_RATIO = 1e-6

# A record that more non-matches than this would match in every field has too little to link on.
MOST_LOOKALIKES = 3  # invented data
MOST_LOOKALIKES_IF_UNIDENTIFIED = 0.25  # where most are identified, so that little is lost: invented data
LEAST_TELLING_IF_UNIDENTIFIED = 100  # one in this many, however small the study: invented data
