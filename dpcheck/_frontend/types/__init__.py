"""Pass 3: the type of every input, settled before any code is lowered."""
