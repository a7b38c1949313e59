"""The beam is put together and checked: its parts, loads and cases, and the method to solve it."""
