"""Who is linked to whom: graph specs, the networks they build, and measures of those."""
