"""All that reads or runs a user's text. It runs in confined processes, and knows no NiceGUI."""
