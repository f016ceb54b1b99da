"""Cut selection: which cuts of a separation round enter the LP."""
