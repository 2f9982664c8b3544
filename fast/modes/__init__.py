"""Unimodal fits with a free mode. Start with mode_search.py.

prefix_errors.py serves least squares, and contenders.py the other named losses that are sums.
"""
