"""Speed, in draw-times. Run `make bench`."""
