"""The management pack: a few pages ready to send, as pack.xlsx or printed from the web page."""
