"""A regular package, or the one of this name that NeuroKit2 installs would hide it."""
