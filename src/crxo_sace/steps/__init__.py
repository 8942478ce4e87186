"""What the rules run. Each module reads files, calls the library and writes files.

A step names its files in `INPUTS` and `OUTPUTS`, which become its command's options, and does its
work in `run(job)`.
"""
