"""Walras: an exchange simulator for comparing market designs."""

__version__ = "0.1.0"
