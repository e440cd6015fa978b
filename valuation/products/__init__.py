"""What policies pay, as data: legs, and each product as a few of them."""
