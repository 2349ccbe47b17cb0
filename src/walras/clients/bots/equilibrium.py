"""The stock names of the bots that play the papers' equilibria."""

from walras.clients import equilibrium
from walras.clients.population.kinds import stock

stock("inventory_trader")(equilibrium.InventoryTrader)
stock("queue_trader")(equilibrium.QueueTrader)
stock("entrant")(equilibrium.Entrant)
stock("protection_trader")(equilibrium.ProtectionTrader)
stock("cds_trader")(equilibrium.CdsTrader)
stock("shading_dealer")(equilibrium.ShadingDealer)
stock("patient")(equilibrium.PatientTraders)
stock("patient_trader")(equilibrium.PatientTrader)
stock("impatient")(equilibrium.ImpatientTraders)
stock("outsiders")(equilibrium.Outsiders)
