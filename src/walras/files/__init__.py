"""The one layer through which every input file is read."""

from walras.files.errors import InputError
from walras.files.scenarios import read_scenario
from walras.files.scripts import read_script

__all__ = ["InputError", "read_scenario", "read_script"]
