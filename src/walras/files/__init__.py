"""The one layer through which every input file is read. Every reader raises `InputError`.

Text: `read_lines`, `read_text`. Tables: `read_rows`, given each `Layout` that may occur.
Documents: `read_json`, `read_json_lines`, `read_toml`, then `Document.convert`.
"""

from walras.files.documents import Document, read_json, read_json_lines, read_toml
from walras.files.errors import InputError, InputWarning
from walras.files.rows import Layout, Row, Table
from walras.files.scenarios import built_in_scenarios, read_scenario
from walras.files.scripts import Step, read_script
from walras.files.tables import read_rows
from walras.files.text import Progress, read_lines, read_text
from walras.files.vocabulary import HEADINGS
from walras.protocol.words import fold, suggestion

__all__ = [
    "HEADINGS",
    "Document",
    "InputError",
    "InputWarning",
    "Layout",
    "Progress",
    "Row",
    "Step",
    "Table",
    "built_in_scenarios",
    "fold",
    "read_json",
    "read_json_lines",
    "read_lines",
    "read_rows",
    "read_scenario",
    "read_script",
    "read_text",
    "read_toml",
    "suggestion",
]
