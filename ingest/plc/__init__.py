"""Reads presses' controls over OPC UA and Modbus TCP, and publishes their stops for the service. It never writes."""
