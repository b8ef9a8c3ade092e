"""The page for an unknown path."""

from mse_core.wording import N_

from .shell.page import add_page

add_page(__name__, N_("No such page"), N_("Choose a page from the bar above. Your settings are kept."))
