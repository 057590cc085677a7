"""Whether the adjustment worked: summaries of the full data, and the warnings that follow from them."""
