"""From a table to checked prices: one series, or a monthly panel."""
