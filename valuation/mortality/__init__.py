"""Tables, laws, improvement and ratings: everything that builds a path of mortality rates."""
