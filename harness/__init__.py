"""What tests and benchmarks share: real servers, PostgreSQL, Mosquitto and Chromium, and panels to put on them."""
