"""What each result's picture holds, as a `Drawing` of plain marks."""
