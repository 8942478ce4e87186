"""The shape of every published number. summary.json is the serialisation of these models."""
