"""One painter for each medium. They know marks, and no result."""
