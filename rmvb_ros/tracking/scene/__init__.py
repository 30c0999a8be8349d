"""What a sensor learns of its surroundings: clutter, static background and free space."""
