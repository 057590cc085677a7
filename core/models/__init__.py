"""Fitted hazards, propensity scores and outcomes. Other layers see them only as `model.py` describes them."""
