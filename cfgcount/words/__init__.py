"""A grammar → its words: the texts of its objects, each taken once however many objects have it.

rules.py puts a spec in a form that knows only characters. earley.py conditions on one word, and
derivations.py reads objects off that. diagrams.py holds all the words of a size, where they fit.
lookahead.py proves that a grammar is unambiguous, where that is easy.
language.py picks among these for a count, drawing.py for a sample, and ambiguity.py searches for a
word with two derivations. public.py is what `Grammar.words` gives.
"""
