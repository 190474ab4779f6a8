"""Pass 2: what each name and attribute means, and which of them the source assigns."""
