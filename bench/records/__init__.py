"""A campaign of simulated experiments, each tuned from its log and judged on the true plant."""
