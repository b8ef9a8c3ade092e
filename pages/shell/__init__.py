"""The frame around every page: navigation, the controls panel, and the selection in the link."""
