"""Unimodal fits with a free mode. Start with mode_search.py. A fixed mode is only an order: see `orders`."""
