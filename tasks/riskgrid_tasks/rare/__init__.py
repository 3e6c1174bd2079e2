"""Small probabilities of failure, by subset simulation or Monte Carlo.

After Mishra, Faber, Chakravorty and Hussein, "A Subset Simulation based technique for calculating the probability of
collision". Equation and algorithm numbers are that paper's.
"""
