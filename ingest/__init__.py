"""Everything that reads or writes: configuration, files, MQTT, the store and the running service."""

import twin  # noqa: F401  (it keeps the old paths working)
