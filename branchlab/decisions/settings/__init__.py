"""Settings, the kind named `separators`: how SCIP is set up for a tree."""
