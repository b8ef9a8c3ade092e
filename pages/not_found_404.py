"""Shown for a path that is no page."""

from .shell.page import add_page

add_page(__name__, "No such page", "Choose a page from the bar above. Your settings are kept.")
