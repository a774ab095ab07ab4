"""Frames, folders, ParaView files and plots."""
