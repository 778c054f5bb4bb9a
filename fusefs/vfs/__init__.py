"""The file system: paths, inodes, open files, rename and unlink.

It decides when a program has finished writing a text, and then hands the text to `fusefs.save`.
"""
