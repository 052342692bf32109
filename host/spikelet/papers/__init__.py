"""Each paper's experiments: `reproduce(study)` draws the figures and yields the claims."""
