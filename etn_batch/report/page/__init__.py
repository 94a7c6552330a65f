"""report.html: the whole sweep in one file that needs no network."""
