"""From fitted models and weights to risk curves."""
