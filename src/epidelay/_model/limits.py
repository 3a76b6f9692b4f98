"""Sizes past which a model is refused. All lie far above real use."""

FILE_BYTES = 1_000_000
STATES = 500
NESTING = 100
EXPRESSION_CHARACTERS = 100_000
EXPRESSION_NODES = 100_000  # after definitions are written out in full
MODEL_NODES = 5_000_000
TRANSLATION_STEPS = 600_000
EXPONENT = 1000
