"""Figures as data (``panel``), drawn in one style with the table behind each (``save``)."""
