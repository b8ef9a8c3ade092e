from .biology import environment_charts as environment_charts  # TEMPORARY
