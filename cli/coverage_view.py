"""Each register over time, in a line of the terminal."""

from typing import Any

import numpy as np

from undercount.cli.terminal import heading, say

BARS = "▁▂▃▄▅▆▇█"
ABSENT = "·"
WIDTH = 48


def print_timelines(coverage: dict[str, Any]) -> None:
    times, registers = coverage["times"], coverage["registers"]
    if len(times) < 2:
        return
    heading(f"Each register's deaths from {times[0]} to {times[-1]} ({ABSENT} where it is not at work)")
    shown = np.arange(WIDTH) * len(times) // WIDTH if len(times) > WIDTH else np.arange(len(times))
    width = min(WIDTH // len(shown), 3)
    for name, register in registers.items():
        if not any(register["counts"]):
            say(f"{'no dates':<{len(shown) * width}}  {name}", indent=2)
            continue
        most = max(register["counts"])
        marks = (
            ABSENT
            if register["states"][at] == "absent"
            else BARS[round(register["counts"][at] / most * (len(BARS) - 1))]
            for at in shown
        )
        say(f"{''.join(mark * width for mark in marks)}  {name}", indent=2)
