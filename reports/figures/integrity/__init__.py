"""Figures of the integrity analyses."""
