"""The demographic commands' work: from a table in a file to JSON and sheets."""
