"""Road and railway emission after CNOSSOS-EU (Directive 2002/49/EC, Annex II, sections 2.2 and 2.3).

Every spectrum returned is unweighted, in dB re 1 pW per metre, in the eight octave bands.
"""
