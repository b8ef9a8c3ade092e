"""The equations of biology, fishing and surveys, as functions of arrays."""
