"""Stratified tables: events and person-time or people by stratum, and the classical summaries of them."""
