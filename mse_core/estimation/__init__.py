"""Data in, fitted stock out. Conditioning and the loop may both use what is here."""
