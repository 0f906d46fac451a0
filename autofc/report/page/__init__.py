"""report.html: the run as one web page that works offline."""
