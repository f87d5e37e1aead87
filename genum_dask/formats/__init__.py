"""What is stored, in every version that a release has written."""
