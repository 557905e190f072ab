"""The month's end."""
