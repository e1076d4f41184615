"""The command line. Nothing imports it, and only it prints."""
