"""The grid of intervals, where each person leaves it, and the values that change over it."""
