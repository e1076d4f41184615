"""Outages timed by search: when satellites rise and set, and what is scored between those times."""
