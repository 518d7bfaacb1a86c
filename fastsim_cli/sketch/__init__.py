"""The paper's sketch for users of the library: sketches of any sets, sketch files and features."""
