"""The growth of cultures: rate, doubling time, lag, capacity and area; and its inhibition."""
