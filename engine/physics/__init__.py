"""Crack size against cycles: growth laws, geometries, loads and their integration."""
