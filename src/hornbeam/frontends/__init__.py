"""Front ends turn real code into facts, and the results of rules back into code."""
