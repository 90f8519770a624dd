"""What a file or a topic holds, what is wrong with it, and what can be estimated from it."""
