"""Inverse probability weights. Estimators, diagnostics and hazard ratios all take theirs from here."""
