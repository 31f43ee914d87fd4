"""A recording: what one is, the types that stand for one, and what a model expects of one."""
