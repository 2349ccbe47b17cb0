"""The stock names of the bots that play the papers' equilibria."""

from walras.clients import equilibrium
from walras.clients.population import stock

stock("inventory_trader")(equilibrium.InventoryTrader)
stock("queue_trader")(equilibrium.QueueTrader)
stock("entrant")(equilibrium.Entrant)
stock("cds_trader")(equilibrium.CdsTrader)
stock("shading_dealer")(equilibrium.ShadingDealer)
stock("patient")(equilibrium.PatientTraders)
stock("impatient")(equilibrium.ImpatientTraders)
stock("outsiders")(equilibrium.Outsiders)
