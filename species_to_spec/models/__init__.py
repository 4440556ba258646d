"""One YAML file a model, and the code that expands one over a tree."""
