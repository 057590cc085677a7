"""Everything that needs no screen."""

__version__ = "0.2.0"
