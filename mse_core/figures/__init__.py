"""Results in, figures and tables out. Nothing here needs the dashboard."""
