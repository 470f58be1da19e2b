"""Questions asked of whichever solver applies: surfaces, thresholds, elasticities and uncertainty."""
