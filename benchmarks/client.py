from tests.support.client import Client as Client  # TEMPORARY
from tests.support.client import components as components  # TEMPORARY
