"""Area estimators from quadrats on a two-phase specimen (Downie 1991, sections 2.4 and 2.6)."""
