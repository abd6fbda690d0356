"""Replies as pictures: Mermaid's text for the graphs, and SVG for a BDD."""
