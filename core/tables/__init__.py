"""Results as tables, all of one type, and the rounding of numbers for readers."""
