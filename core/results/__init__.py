"""Running an analysis, and the value that comes out."""
