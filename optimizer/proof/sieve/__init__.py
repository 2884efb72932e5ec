"""The sieve: every layout that costs less than a *cutoff*, at the prices of one line of a front.

`network` writes the recurrence out as parts and recipes. `pruning` goes from the source down, and
keeps those that such a layout can use. `sifting` goes back up, and lists the layouts. `running`
does all three, and `lines` makes a bound of what it finds.
"""
