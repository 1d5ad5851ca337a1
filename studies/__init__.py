"""Long studies of speed and accuracy, which stay out of the tests."""
