"""Self-contained HTML reports."""

from walras.lab.report.page import COLOURS, Chart, Noted, Page, readable

__all__ = ["COLOURS", "Chart", "Noted", "Page", "readable"]
