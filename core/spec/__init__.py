"""What to compute: the `Analysis`, its file, its expressions and formulas, and the kind of study that it describes."""
