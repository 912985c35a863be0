"""What all settings share. A setting implements the classes in `market`, and gets the rest."""
