"""Each paper's game, set up in virtual time. All that a rig returns is read from events."""
