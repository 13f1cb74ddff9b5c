"""Scripted players, compiled, so that they can also play in playouts and batches."""
