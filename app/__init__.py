"""The `riskfork` command."""
