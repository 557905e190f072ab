"""Data pulled over HTTP. A module here that defines `VENDOR` is a vendor, named after its file."""
