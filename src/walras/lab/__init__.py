"""Virtual time, studies, comparisons and reports."""
