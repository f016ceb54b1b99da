"""What the families `relays` and `directed-relays` share."""
