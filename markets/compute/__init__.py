"""The machine: compilation, threads, clusters and memory."""
