"""Missing covariates: imputing them, or weighting the complete for the others."""
