"""One module a command, each with a ``command`` function.

Heavy libraries are imported inside the function, so that ``--help`` answers at once.
"""
