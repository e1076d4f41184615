"""Logs of L1 SBAS messages: reading them, decoding them, and what a receiver would hold at each time."""
