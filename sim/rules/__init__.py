"""What a write may do. Rules read through a `ProjectReader`, return a plan, and change nothing."""
