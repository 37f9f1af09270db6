"""Put small faults into a copy of the source, and count how many the tests notice."""
