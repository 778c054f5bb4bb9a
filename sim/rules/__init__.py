"""What a write may do. Rules read through `ProjectReader`, return a plan, and change nothing."""
