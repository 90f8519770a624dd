"""The Python interface. Users get its names from `presstwin` itself, and the commands call them."""
