"""Which pairs of records are worth comparing in full: blocking and screening."""
