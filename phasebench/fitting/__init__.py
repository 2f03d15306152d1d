"""The work of ``phasebench fit``: a table in, and a fitted law out as text, JSON and a figure."""
