"""What a bundle runs on a robot."""
