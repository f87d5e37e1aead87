"""From rows to cells, and the exact merge of cells."""
