"""The command line and the HTML reports."""

__all__: list[str] = []
