"""A state machine of verbs and operators' accidents. `test_accidents.py` says how to run it."""
