"""CNOSSOS-EU propagation in decibels, in the form of the published equations, for one path at a time.

The source is annex II, section 2.5, of Directive 2002/49/EC as amended by 2015/996 and 2021/1226. The kernel in
propagation/cnossos rearranges the same equations for speed, and the tests hold it to these.

u is the horizontal distance from the source, and z the elevation. A result has one value for each octave band.
"""
