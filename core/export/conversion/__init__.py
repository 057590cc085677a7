"""Writing the analysed cohort in another layout, with an analysis file that reads it back."""
