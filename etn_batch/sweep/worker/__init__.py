"""What one worker does with one scenario."""
