"""Write files whole, and users' text as text."""
