"""What the plots and the explorer page both need, without matplotlib."""
