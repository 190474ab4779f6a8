"""Pass 1: text to syntax trees, scopes and claims."""
