"""Unpenalized regressions, fitted to many vectors of weights at once."""
