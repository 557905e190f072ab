"""The mail that officers and operators get, and how it is sent."""
