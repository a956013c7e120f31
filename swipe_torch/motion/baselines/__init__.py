"""The methods that the paper compares itself with, and a KLT tracker. They all run on the CPU."""
