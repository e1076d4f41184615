"""What a satellite-based augmentation system (SBAS) broadcasts about its errors.

`corrections.Corrections` is the one interface. Given values, the replay of a log and a model of the ground network
implement it. `equations.py` states every rule in plain NumPy.
"""
