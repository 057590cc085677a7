"""Projects: one cohort with its analyses and their results, in one file."""
