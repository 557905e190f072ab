"""A filing's inventory: as tagged, or the sum of its stages."""

import re
from collections.abc import Mapping

_TOTALS = (
    "InventoryNet",
    "Inventories",
    "InventoryNetOfAllowancesCustomerAdvancesAndProgressBillings",
    "RetailRelatedInventory",
    "RetailRelatedInventoryMerchandise",
    "EnergyRelatedInventory",
    "AirlineRelatedInventoryNet",
)
#: Each stage is net of reserves, so they add up to the line in the balance sheet.
_STAGES = (
    "InventoryFinishedGoodsNetOfReserves",
    "InventoryWorkInProcessNetOfReserves",
    "InventoryFinishedGoodsAndWorkInProcessNetOfReserves",
    "InventoryRawMaterialsNetOfReserves",
    "InventoryRawMaterialsAndSuppliesNetOfReserves",
    "InventorySuppliesNetOfReserves",
    "OtherInventoryNetOfReserves",
)
#: A balance or a cash flow of inventory. A firm's own tags are not in the SEC's reply, so this
#: may be the only sign that it has some.
_SIGN = re.compile(
    r"(Other|Current|Classes|\w+Related|PublicUtilities|IncreaseDecreaseIn\w*"
    r"|AdjustmentsForDecreaseIncreaseIn)?Inventor"
)


def is_sign(tag: str) -> bool:
    return "Inventor" in tag and bool(_SIGN.match(tag))


def total(tagged: Mapping[str, float]) -> float | None:
    if totals := [tagged[tag] for tag in _TOTALS if tag in tagged]:
        return totals[0]
    stages = {tag for tag in tagged if is_sign(tag)}
    # A tag for two stages would count one twice, beside that stage's own.
    overlap = len(stages) > 1 and any("And" in tag for tag in stages)
    if not stages or overlap or not stages <= set(_STAGES):
        return None
    return sum(tagged[tag] for tag in sorted(stages))
