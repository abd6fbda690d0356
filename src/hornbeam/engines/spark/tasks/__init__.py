"""What runs on the workers. It needs pyarrow and the kernel, and knows nothing of Spark."""
