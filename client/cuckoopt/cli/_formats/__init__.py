"""What users type and save: numbers, spaces and sheets."""
