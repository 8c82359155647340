"""What an algorithm is written with: its base class, its view of the search, and shared moves."""
