"""The committee's pack: one set of tables, as a page to print and as a workbook."""
