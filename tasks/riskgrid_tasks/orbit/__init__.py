"""The probability that two objects in orbit collide.

After Mishra, Faber, Chakravorty and Hussein, "A Subset Simulation based technique for calculating the probability of
collision". States are inertial, in metres and seconds.
"""
