from .markup import cached_by_language as cached_by_language  # TEMPORARY
from .markup import translated as translated  # TEMPORARY
