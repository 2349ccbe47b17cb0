"""One module a design: its settings, and the commands and events that are its own."""
