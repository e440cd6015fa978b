"""Speed and memory, as ratios within one run. `make bench` prints them; docs/performance.md holds the figures."""
