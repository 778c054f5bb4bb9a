"""The measurements. Each function takes the `Rig` and yields rows."""
