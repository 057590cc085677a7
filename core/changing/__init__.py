"""Covariates and treatments that change during follow-up."""
