"""Hazard ratios, rates, crude curves and tests: results whose limits come from large-sample theory."""
