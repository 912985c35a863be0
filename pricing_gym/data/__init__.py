"""Sales files in, markets out."""
