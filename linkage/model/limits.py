"""The sizes of the model's tables."""

MOST_LEVELS = 48  # of one kind of field
MOST_ERRORS = 5  # in one pair, that are told apart
MOST_GAPS = 7  # likewise, fields that are missing
