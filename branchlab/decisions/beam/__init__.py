"""Beams: which partial tours the labelling of the TDTSP keeps when a layer overflows."""
