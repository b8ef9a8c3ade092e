from .observations import ManagementHistory as ManagementHistory  # TEMPORARY
