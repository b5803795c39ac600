"""Pointing and placing sensors by how many objects they would see."""
