"""What tests, benchmarks and validation studies share."""
