"""`walras theory cds`."""

from walras.theory.cds.economy import Economy
from walras.theory.cds.equilibrium import solve
from walras.theory.cds.figures import allocation_table
from walras.theory.summary import Summary


def summarise(
    m: float = Economy.m,
    value_high: float = Economy.value_high,
    value_low: float = Economy.value_low,
    bond_cost: float = Economy.bond_cost,
    position_cost: float = Economy.position_cost,
    default_probability: float = Economy.default_probability,
    trading_cost: float = Economy.trading_cost,
    max_benefit: float = Economy.max_benefit,
) -> Summary:
    economy = Economy(
        m=m,
        value_high=value_high,
        value_low=value_low,
        bond_cost=bond_cost,
        position_cost=position_cost,
        default_probability=default_probability,
        trading_cost=trading_cost,
        max_benefit=max_benefit,
    )
    found = solve(economy)
    table = allocation_table(found)
    states, values, positions = zip(*table, strict=True)
    return Summary(
        {
            "price_high": found.price_high,
            "price_low": found.price_low,
            "competitive_high": economy.competitive_price("high"),
            "competitive_low": economy.competitive_price("low"),
            "open_interest_high": found.open_interest("high"),
            "open_interest_low": found.open_interest("low"),
            "cds_price": economy.cds_price,
            "proposition": 5 if found.is_inverted else 4,
        },
        [
            {
                "states": states,
                "values": values,
                "positions": positions,
                "allocations": list(table.values()),
            }
        ],
    )
