"""Estimators: each turns a weighted sample into risk curves."""
