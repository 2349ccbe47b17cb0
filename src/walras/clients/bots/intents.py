"""The intent traders, under their stock names."""

from walras.clients.intents import Investor, Quoter, Sniper
from walras.clients.population.kinds import stock

stock("investor")(Investor)
stock("quoter")(Quoter)
stock("sniper")(Sniper)
