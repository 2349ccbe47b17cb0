"""The stock bots. Each registers its name with `@stock`."""
