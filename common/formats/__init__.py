"""Scenarios and plans as JSON and msgpack files."""
