"""The user's causal diagram: its text, its adjustment sets, and what it says of the covariates."""
