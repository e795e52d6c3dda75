"""Random diagrams, judged by Loopwright and by python-control's `interconnect`."""
