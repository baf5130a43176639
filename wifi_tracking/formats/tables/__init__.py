"""Tables: one reader, and the columns of each kind."""
