"""The engines. Each fills a run's tables with the same answer."""
