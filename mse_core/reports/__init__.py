"""The files that a user saves: the report, the result tables, the workbook and the Slick file."""
