"""The folder of a run's results, and the cohort in another layout."""
