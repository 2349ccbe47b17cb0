"""Bots that play the papers' equilibria with ordinary orders, live or in virtual time.

A bot loads the theory that needs SciPy only when it starts, so this package is light to import.
"""

from walras.clients.equilibrium.book import ImpatientTraders, Outsiders, PatientTraders
from walras.clients.equilibrium.cds import CdsTrader, ShadingDealer
from walras.clients.equilibrium.patient import PatientTrader
from walras.clients.equilibrium.protection import ProtectionTrader
from walras.clients.equilibrium.queues import QueueTrader
from walras.clients.equilibrium.size_discovery import InventoryTrader
from walras.clients.equilibrium.specialist import Entrant

__all__ = [
    "CdsTrader",
    "Entrant",
    "ImpatientTraders",
    "InventoryTrader",
    "Outsiders",
    "PatientTrader",
    "PatientTraders",
    "ProtectionTrader",
    "QueueTrader",
    "ShadingDealer",
]
