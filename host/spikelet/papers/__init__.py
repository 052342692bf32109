"""Each paper's experiments: `reproduce(study)` draws the figures and yields the claims."""

# The papers, each with those parameters of its network that its experiments are built around.
FIXED = {
    "bdm": ("states", "actions"),
    "drosdecma": ("cues",),
    "cpg": ("n", "cycle_ms"),
    "hh-ganglia": ("actions", "features"),
}
