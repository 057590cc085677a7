"""Pooled logistic hazard models and the treatment model, fitted to many weight vectors at once."""
