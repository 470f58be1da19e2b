"""Who infected whom: pairs, line lists, links and their dates."""
