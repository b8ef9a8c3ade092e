"""One future, year by year."""

from mse_core.wording import _

from .shell.page import add_page

add_page(__name__, _("One future"), _("Watch a rule at work, year by year."))
