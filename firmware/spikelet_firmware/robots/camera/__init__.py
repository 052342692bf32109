"""Cameras and recordings, single or in stereo pairs."""
