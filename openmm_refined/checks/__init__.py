"""What may be wrong with a run, as data. `_sentences` alone puts it into words."""
