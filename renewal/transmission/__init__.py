"""Transmission with no intervention: its timing, its mixing, R0 and β(τ)."""
