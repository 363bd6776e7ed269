"""One page that shows the whole (mpts, ε) plane."""
