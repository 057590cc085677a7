"""The set-up panel, one section to a module."""
