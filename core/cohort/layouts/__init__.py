"""The ways in which files record follow-up. Each is turned into one entry, exit and status per person."""
