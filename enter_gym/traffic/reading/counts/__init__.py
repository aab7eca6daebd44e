"""Tables whose rows count vehicles."""
