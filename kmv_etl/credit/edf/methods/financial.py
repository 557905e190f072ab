"""A bank or an insurer with a DD. It is `market`, at a level of its own."""

from dataclasses import replace

from kmv_etl.credit.edf.methods import market
from kmv_etl.credit.sectors import is_financial

METHOD = replace(
    market.METHOD, name="financial", number=3, fits=is_financial, order=1, part_of="market"
)
