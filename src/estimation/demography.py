"""`estimation.demography` is `undercount.demography.methods`."""

from undercount.aliases import alias_package

alias_package(__name__, "undercount.demography.methods")
