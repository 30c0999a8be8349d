"""How tracks begin, merge, split, get their ids and end."""
