"""`dark`: a pool that crosses unseen orders at another market's midpoint."""

from walras.protocol.designs.book import OrderSettings
from walras.protocol.designs.checks import check_reference
from walras.protocol.messages import Name, message


@message
class DarkSettings(OrderSettings, frozen=True, kw_only=True, tag="dark"):
    """Prices come from the market `reference`."""

    reference: Name

    service = "workup"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_reference(self, self.reference)

    @property
    def follows(self) -> str:
        return self.reference
