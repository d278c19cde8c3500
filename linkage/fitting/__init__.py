"""Learns the model from the records: draws a partition, re-estimates, and goes round again."""
