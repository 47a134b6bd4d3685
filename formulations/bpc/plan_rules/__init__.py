"""The rules across routes in the master.

`quantities` compiles their expressions to the variables of `envelopes`. `enforcement` adds rows and
branches on those, and reads no expression.
"""
