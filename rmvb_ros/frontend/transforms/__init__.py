"""The TF tree, and the poses that it gives."""
