"""What field measurements say: pass-bys in a log, how sure their mean is, and fitted source levels."""
