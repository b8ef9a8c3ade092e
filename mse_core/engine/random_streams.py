from .deviates import BLOCK as BLOCK  # TEMPORARY
