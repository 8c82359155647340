"""What is optimised: the space, the spec and the results. Every other package shares these."""
