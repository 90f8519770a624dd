"""The messages that tell people of alerts."""
