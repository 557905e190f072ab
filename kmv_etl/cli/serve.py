"""kmv serve."""

from typing import Annotated

import typer

from kmv_etl.cli.terminal import current_settings


def serve(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8050,
    host: Annotated[
        str, typer.Option(help="The address to listen on. Beyond loopback, put TLS in front.")
    ] = "127.0.0.1",
) -> None:
    """Start the desk, where officers answer alerts in a browser, and its API."""
    from kmv_etl.web.app import serve

    serve(current_settings(), host, port)
