"""What users describe: families, curves, motions and expressions, and their polynomial patches."""
