"""From tracked objects to the size, speed and amount of the swarm."""
