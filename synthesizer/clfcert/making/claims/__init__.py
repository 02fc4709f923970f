"""From a floating-point design to an exact claim with its proof."""
