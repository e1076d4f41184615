"""A study: its settings, its files, and the way from them to a plan that the engine runs."""
