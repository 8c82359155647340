"""Reading what users hand us: numbers, texts, their limits, and errors that name the cure."""
