"""Walras: an exchange simulator for comparing market designs."""

__all__ = ["__version__"]

__version__ = "0.1.0"
