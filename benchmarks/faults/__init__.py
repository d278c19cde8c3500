"""Faults of the disk at every write, and what they leave behind."""
