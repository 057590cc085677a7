"""What build.spec makes besides the programs. None of it is part of a bundle."""
