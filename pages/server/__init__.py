"""The server: jobs, HTTP headers, the catalogue of cases and the store of uploads."""
