"""Starts a function of ours in a process of its own."""

import os
import sys
from collections.abc import Callable


def python_call(function: Callable[[], None], *arguments: str) -> tuple[list[str], dict[str, str]]:
    """The command and its environment. It imports what this process does, and nothing from its folder."""
    code = f"from {function.__module__} import {function.__name__}; {function.__name__}()"
    path = os.pathsep.join(filter(None, sys.path))
    return [sys.executable, "-P", "-c", code, *arguments], os.environ | {"PYTHONPATH": path}
