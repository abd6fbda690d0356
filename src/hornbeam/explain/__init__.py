"""Shows what the system does: plans, graphs and traces."""
