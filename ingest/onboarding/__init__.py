"""Before a press goes live: surveying a source, drafting a description, analysing and importing recordings."""
