"""From a checked scenario to the arrays that the kernel takes."""
