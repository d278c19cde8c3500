"""Registers at addresses. Each is copied to this machine once, and from there on is a file like any other."""
