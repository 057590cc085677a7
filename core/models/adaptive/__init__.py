"""Choosing the models' terms from the data. `choice.find_terms` is the way in."""
