"""What the server keeps and enforces: jobs, headers, the catalogue of cases and the store of uploads."""
