"""What a receiver sees: the settings, the satellites that they load, and the skies that those make."""
