"""Bots in a recorded market: the run, its judge, its figures and its report."""
