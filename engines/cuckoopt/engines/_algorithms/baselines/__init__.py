"""The plain algorithms with which the cuckoo search papers compare their own."""
