"""Integrals of the source function along rays through a frame."""
