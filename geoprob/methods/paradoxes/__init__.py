"""The variance paradoxes of Voss and Cruz-Orive, and their kin in space."""
