"""What a fit is: a chain of transitions, and the noise about them."""
