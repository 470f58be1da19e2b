"""Random quantities: probability laws, the ways of writing them, delays, and priors."""
