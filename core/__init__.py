"""Everything that needs no screen."""

__version__ = "0.2.0"
CHILD = "RISKFORK_CHILD"  # the variable that tells a bundle's command which module to serve
