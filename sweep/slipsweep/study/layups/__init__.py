"""The key `when`: a study whose rows have several layups, each an ordinary study of its own."""
