"""Charts and tables of results. Nothing here needs the dashboard."""
