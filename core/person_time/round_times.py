"""Round times on a grid, for the ticks of an axis and the ends of periods."""

import math

from core.person_time.grid import Grid, in_widths


def round_positions(grid: Grid, first: int, last: int, most: int, unit: str) -> list[int]:
    """Evenly spaced round times that end an interval, as positions on the grid, with at most `most` steps."""
    span = (last - first) * grid.width
    power = math.floor(math.log10(span))
    steps = [digit * 10.0**exponent for exponent in (power - 1, power) for digit in (1, 2, 2.5, 3, 4, 5)]
    if unit.lower().startswith("month"):
        steps = [3, 6, 12, 24, 36, 60, 120, *steps]
    fitting = (float(in_widths(step, grid.width)) for step in steps if 2 <= span / step <= most)
    usable = [int(step) for step in fitting if step.is_integer() and step]
    step = min(usable, key=lambda step: last % step > 0, default=math.ceil((last - first) / most))
    return list(range(math.ceil(first / step) * step, last + 1, step))
