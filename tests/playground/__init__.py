"""The playground in a real browser. They are a package so that their fixtures end with them."""
