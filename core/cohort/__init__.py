"""From a table to people: derived columns, exclusions, and the layouts in which files record follow-up."""
