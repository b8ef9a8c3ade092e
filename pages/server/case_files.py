from .catalogue import own_files as own_files  # TEMPORARY
