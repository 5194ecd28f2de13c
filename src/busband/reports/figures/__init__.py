"""The printed figures: one style, a function for each chart, and the gallery of them all."""
