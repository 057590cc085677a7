"""From a file in any format to a typed table. `formats.read_table` is the way in."""
