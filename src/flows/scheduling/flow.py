"""An entry point that Prefect servers hold: `flows.scheduling.flow.undercount`.

This folder has no `__init__.py`, so that it merges with a user's folder of the same name.
"""

from undercount.flows.scheduling.flow import undercount

__all__ = ["undercount"]
