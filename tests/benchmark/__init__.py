"""The figures of docs/performance.md. Run it with scripts/bench."""
