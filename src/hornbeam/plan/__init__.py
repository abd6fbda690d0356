"""From rules to relational algebra, and from that to steps that the kernel can run."""
