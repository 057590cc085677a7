"""The tabs of results."""
