"""The best design of one row. It knows no beam: a design is a point of the unit cube."""
