"""The KMV/Merton model on arrays, with no I/O. Symbols are those of docs/model.md."""
