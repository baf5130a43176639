"""How targets move, and what the radios would measure of them."""
