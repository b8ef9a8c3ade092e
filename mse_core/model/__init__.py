"""Frozen, validated descriptions of a fishery and of a study. They compute nothing."""
