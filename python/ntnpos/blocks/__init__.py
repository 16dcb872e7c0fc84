"""The GNU Radio blocks, as Python sees them."""
