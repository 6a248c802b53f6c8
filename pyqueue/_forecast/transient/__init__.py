"""What given crews deliver, from the queue's distribution through time."""
