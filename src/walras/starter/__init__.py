"""The files that `walras init` writes."""
