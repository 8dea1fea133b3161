"""Envelopes of moving curves as small implicit polynomials, with a true tolerance."""
