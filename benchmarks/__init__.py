"""Timings of discfa beside its peers. `make bench` runs them; the performance page shows them."""
