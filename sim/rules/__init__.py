"""What a write may do. Rules read through `Holdings`, return a plan, and change nothing."""
