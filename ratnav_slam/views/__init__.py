"""View cells: what each cue showed at each experience, and what a new input recalls."""
