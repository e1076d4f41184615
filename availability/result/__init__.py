"""The result folder: writing, locking, resuming and opening. It never imports the engine."""
