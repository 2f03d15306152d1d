"""What `reduce` and `predict` do for any rig: gather points, run formulas, assess, fit and store."""
