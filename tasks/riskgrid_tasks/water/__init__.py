"""The risk of non-compliant water, with belief functions.

After Démotier, Denœux, Schön and Odeh, "A New Approach to Assess Risk in Water Treatment using the Belief Function
Framework". Equation numbers are that paper's.
"""
