"""Row numbers go in and columns come out, on a CPU or a GPU."""
