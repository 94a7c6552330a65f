"""The comparison workbook, a few sheets to a file."""
