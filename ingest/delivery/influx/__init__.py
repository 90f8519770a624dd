"""The copy of the results in InfluxDB."""
