"""Any table, from CSV, a workbook or a frame, as a `Sheet` of cells."""
