"""All that knows pyfuse3, the FUSE protocol or /proc.

Only the modules at the top of `fusefs` import this folder, so the rest runs without a kernel.
"""
