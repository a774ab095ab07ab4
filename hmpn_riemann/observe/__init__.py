"""What an observer sees of a frame, from integrals along rays."""
