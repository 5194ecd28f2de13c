"""Speed and accuracy against targets. `docs/benchmarks.md` holds the tables and the method."""
