"""The keys themselves, for an outbreak and for a contact survey."""
