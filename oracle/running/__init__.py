"""Running a check. Start with search.py, which holds `check` and its stages.

A `Case` is an input. A `Run` asks the subject, under the caller's `Rules`, and the case with the judged reply
is a `Trial`. recording.py counts each trial, and shrinks one that fails into a `Fault`. At the end,
findings.py makes each fault a `Finding` of the report. baseline.py excuses known faults, and coverage.py
withholds a pass that was not earned.
"""
