"""From any stream of events to Parquet tables and a summary, in bounded memory."""

from walras.lab.tables.recorder import Recorder
from walras.lab.tables.schemas import SCHEMAS
from walras.lab.tables.store import Tables
from walras.lab.tables.summary import summarise

__all__ = ["SCHEMAS", "Recorder", "Tables", "summarise"]
