"""The restricted language of derived columns, row filters and model formulas."""
