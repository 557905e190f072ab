"""Finds the vendors, and turns their tables in kmv.toml into checked options."""

import itertools
import os
from collections.abc import Mapping
from typing import Any, get_args

from pydantic import SecretStr, ValidationError

from kmv_etl.config.vendors import PriceVendorOptions, VendorOptions
from kmv_etl.domain.discovery import modules_in
from kmv_etl.domain.errors import UsageError
from kmv_etl.sources.vendors.contract import Vendor
from kmv_etl.sources.vendors.http import in_clear


def known_vendors() -> dict[str, Vendor]:
    modules = modules_in("kmv_etl.sources.vendors")
    return {name: module.VENDOR for name, module in modules.items() if hasattr(module, "VENDOR")}


def vendor_named(name: str) -> Vendor:
    vendors = known_vendors()
    if name not in vendors:
        raise UsageError(f"[vendors.{name}]: no such vendor. Choose from {', '.join(vendors)}")
    return vendors[name]


def configure(tables: Mapping[str, Mapping[str, Any]]) -> dict[str, VendorOptions]:
    """Checks all the `[vendors.*]` tables, each by itself and against the others."""
    chosen = {name: options_of(name, table) for name, table in tables.items()}
    markets = {
        name: options.currencies
        for name, options in chosen.items()
        if isinstance(options, PriceVendorOptions)
    }
    # Each would overwrite the other's closes, and restate scores every night.
    for (one, ours), (other, theirs) in itertools.combinations(markets.items(), 2):
        if ours is None or theirs is None or set(ours) & set(theirs):
            raise UsageError(
                f"[vendors.{one}] and [vendors.{other}] would price the same firms. "
                'Give each its own currencies, such as currencies = ["GBP", "EUR"]'
            )
    return chosen


def options_of(name: str, table: Mapping[str, Any] | VendorOptions) -> VendorOptions:
    if isinstance(table, VendorOptions):
        return table
    model = vendor_named(name).options
    values = dict(table)
    for option, field in model.model_fields.items():
        if SecretStr not in (field.annotation, *get_args(field.annotation)):
            continue
        variable = f"KMV_{name}_{option}".upper()
        key = os.environ.get(variable, "").strip()
        if option in table:
            raise UsageError(f"[vendors.{name}] {option}: keys stay out of files. Set {variable}")
        if not key and field.is_required():
            raise UsageError(f"[vendors.{name}] needs {variable} in the environment")
        if not (key.isascii() and key.isprintable()):
            raise UsageError(f"{variable} holds a character that no key has")
        if key:
            values[option] = key
    try:
        options = model.model_validate(values)
    except ValidationError as error:
        faults = (
            f"{'.'.join(map(str, fault['loc']))}: {fault['msg'].removeprefix('Value error, ')}"
            for fault in error.errors()
        )
        raise UsageError(f"[vendors.{name}] {'; '.join(faults)}") from None
    has_key = any(isinstance(value, SecretStr) for _, value in options)
    if has_key and options.base_url and in_clear(options.base_url):
        raise UsageError(f"[vendors.{name}] base_url: a key is never sent without TLS")
    return options
