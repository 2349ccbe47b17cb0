"""The built-in crowds."""
