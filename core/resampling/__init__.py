"""The bootstrap: what a batch of replicates is, and where it is computed."""
