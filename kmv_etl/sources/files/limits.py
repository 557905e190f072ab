"""How much a file may hold. Each limit is far above real use; docs/files.md lists them."""

FILE_BYTES = 8 * 2**30
DECOMPRESSED_BYTES = 16 * 2**30
#: A workbook's strings are held in memory, so it gets less room than a stream does.
WORKBOOK_BYTES = 2**30
#: Tables compress about 5 to 1, and very dull ones 50 to 1. Applies past `COMPRESSION_FREE_BYTES`.
COMPRESSION_RATIO = 200
COMPRESSION_FREE_BYTES = 64 * 2**20
COLUMNS = 20_000
LINE_BYTES = 2**20
SHEET_ROWS = 2**20
#: A table with periods across its columns is turned in memory.
TURNED_CELLS = 2_000_000
#: The gate takes all of a firm's rows at once. This is a row a day for over 250 years.
FIRM_ROWS = 100_000
PARQUET_ROWS = 500_000_000


def size(count: int) -> str:
    return f"{count / 2**30:g} GiB" if count >= 2**30 else f"{count / 2**20:g} MiB"


def decompressed_excess(compressed: int, decompressed: int, limit: int) -> str | None:
    """Why a compressed file is refused, if it is."""
    if decompressed > limit:
        return f"it decompresses to more than the limit of {size(limit)}; split it"
    if decompressed > max(COMPRESSION_FREE_BYTES, COMPRESSION_RATIO * compressed):
        return (
            f"it decompresses to more than {COMPRESSION_RATIO} times its size, which is the limit"
        )
    return None
