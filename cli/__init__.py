"""The `undercount` program."""
