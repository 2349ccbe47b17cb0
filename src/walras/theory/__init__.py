"""The equilibria of four papers, as pure functions of their parameters.

Import the model you need; each is a package with its own surface:

- `walras.theory.workup`: Duffie and Zhu (2017), Size Discovery
- `walras.theory.specialist`: Seppi (1997), Liquidity Provision with Limit Orders and a
  Strategic Specialist
- `walras.theory.cds`: Du and Zhu (2017), Are CDS Auctions Biased and Inefficient?
- `walras.theory.book`: Rosu (2005), A Dynamic Model of the Limit Order Book

Every model raises `ParameterError` for parameters outside its range.
"""

from walras.theory.checks import ParameterError

__all__ = ["ParameterError"]
