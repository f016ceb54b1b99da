"""The only code that calls SCIP's C functions; model lifetime; safe callbacks."""
