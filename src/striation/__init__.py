"""Live fatigue-crack prognosis. The library is `striation.engine`; the rest serves the command line."""
