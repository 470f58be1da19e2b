"""Who meets whom: contact matrices, populations and surveys."""
