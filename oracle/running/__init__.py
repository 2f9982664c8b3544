"""Running a check. Start with checking.py, which holds `check`, and search.py, which has its stages.

A `Case` is an input. A `Run` asks the subject, under the caller's `Rules`, and the case with the judged reply
is a `Trial`. recording.py counts each trial, and shrinks one that fails into a `Fault`. At the end,
findings.py makes each fault a `Finding` of the report. hints.py and conventions.py guess at causes.
baseline.py excuses known faults. coverage.py and carried_settings.py withhold a pass that was not earned.
"""
