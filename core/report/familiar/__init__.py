"""The familiar methods that stand beside the main analysis: each one's section, and its sentences for the methods."""
