"""Reading the versions that another system wrote, in a mounted root or in an adopted object."""
