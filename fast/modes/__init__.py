"""Unimodal fits with a free mode. Start with mode_search.py.

prefix_errors.py serves least squares. contenders.py and stretch.py serve the other named losses that are
sums.
"""
