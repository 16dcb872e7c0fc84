"""From measurements to fixes."""
