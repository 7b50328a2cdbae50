"""A well that is being drilled: where its bit is, and how far its newest figures hold."""
