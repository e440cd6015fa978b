"""Movement, reconciliation, sensitivity, basis change and the trace of one policy."""
