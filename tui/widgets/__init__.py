"""Drawing on a grid of character cells, and the dialogs."""
