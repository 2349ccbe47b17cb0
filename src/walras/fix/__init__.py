"""FIX 4.4: the session layer, and its mapping to commands and events."""
