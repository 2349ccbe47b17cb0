"""Self-contained HTML reports."""

from walras.lab.report.page import COLOURS, Chart, Noted, Page, figure

__all__ = ["COLOURS", "Chart", "Noted", "Page", "figure"]
