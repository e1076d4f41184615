"""Planned scenarios in, tables out. It knows nothing of studies or their settings."""
