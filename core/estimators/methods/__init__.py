"""One estimator to a module, which declares it as `ESTIMATOR`. The catalogue finds them here."""
