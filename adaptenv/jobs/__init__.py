"""Jobs from the trades. Each builds families and hands them to the engine."""
