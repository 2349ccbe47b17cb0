"""One module a design. Each registers its market with `@design`."""
