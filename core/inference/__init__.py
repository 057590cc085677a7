"""From draws of the curves to limits and bands, and the threads, processes and clusters that make the draws."""
