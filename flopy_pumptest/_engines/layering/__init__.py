"""What both engines make of a site: strata, slices, screens and image wells."""
