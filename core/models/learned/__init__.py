"""Cross-fitted ensembles of regressions and boosted trees."""
