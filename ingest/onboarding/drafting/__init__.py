"""A first plant.toml, from a nameplate and a sample file."""
