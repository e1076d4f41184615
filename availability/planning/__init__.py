"""From a study's settings to the resolved scenarios that the engine runs."""
