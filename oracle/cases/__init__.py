"""The inputs of a check. Start with recipes.py, which builds requests from the numbers of sampling.py.

requests.py sorts them into suites, and shrinking.py simplifies those that fail. The other files each make
one kind of case: exhaustive small ones, close calls, long ones (as schedule.py plans them), ones with a
planted answer, and Python arguments.
"""
