"""All that knows SUMO. It never imports `models` or `optimize`, so it stays a separate witness.

`generated/` builds a network for any corridor, `scenario/` reads and retimes a user's own, and
`replay/` runs a plan on either and measures it. They share these words:

| Word | Meaning |
|---|---|
| edge, lane, connection | As in SUMO: a one-way road, a lane of it, and a way across a junction |
| way | The edges of one direction of the corridor, in travel order |
| link | The road from one stop line to the next, which may be several edges |
| place | A signal's index in the order in which one direction meets the signals |
| program | A `<tlLogic>` |
| stage | One `<phase>` of a program. A *phase* is a green with its amber and all-red |
| state | A stage's lights, as one letter for each connection |
| WAUT | SUMO's schedule for switching between programs |
"""
