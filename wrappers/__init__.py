"""Adapters between the environments and trainers."""
