"""The desk and its API. A route parses, calls a service, and answers."""
