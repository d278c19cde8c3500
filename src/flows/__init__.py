"""Another way to some of the names of `undercount`. New programs import that."""

from undercount.aliases import stand_in

stand_in(__name__)
