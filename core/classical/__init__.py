"""Hazard ratios, rates, crude curves and tests: results in continuous time whose limits need no bootstrap."""
