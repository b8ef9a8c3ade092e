"""What a user takes away: the report, result folders and the workbook."""
