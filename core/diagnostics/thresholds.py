"""What several warnings take to be more than chance, and enough to matter."""

IMBALANCE = 0.1  # a standardized difference
BEYOND_CHANCE = 3.5  # standard errors; many things are looked at, and a trial must set off none
FEWEST_AT_RISK, FEWEST_REPLICATES = 30, 50
